"""The significance test and BLEU, against their definitions."""

from collections import Counter
from itertools import product
from math import exp, log

import pytest

import hdpccg
from hdpccg.corpus.sentence import Sentence

WORDS = 4


def tagged(*right):
    """Sentences in which so many of the categories are the gold ones."""
    return [
        Sentence(["w"] * WORDS, ["NN"] * WORDS, categories=["N"] * count + ["PP"] * (WORDS - count)) for count in right
    ]


def compared(ours, theirs):
    gold = tagged(*[WORDS] * len(ours))
    return hdpccg.evaluate(gold, tagged(*ours), baseline=tagged(*theirs))["against_baseline"]["categories"]


def exact_p(ours, theirs):
    """The share of all ways to swap the two parses of some sentences that leave the systems as far apart."""
    gains = [mine - other for mine, other in zip(ours, theirs, strict=True)]
    swapped = [abs(sum(signed)) for signed in product(*((gain, -gain) for gain in gains))]
    return sum(each >= abs(sum(gains)) for each in swapped) / len(swapped)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ([4, 4, 4, 4, 4, 4], [3, 3, 3, 3, 3, 3]),
        ([4, 4, 3, 2, 4, 4, 1, 4, 3, 4], [2, 3, 3, 3, 1, 3, 2, 4, 1, 3]),
        ([1, 2, 3, 4, 2, 2, 0, 3], [2, 4, 1, 4, 3, 1, 2, 3]),
    ],
    ids=["significant", "nearly", "not at all"],
)
def test_p_is_that_of_trying_every_swap(ours, theirs):
    p = exact_p(ours, theirs)
    difference = 100 * (sum(ours) - sum(theirs)) / (WORDS * len(ours))
    assert compared(ours, theirs) == pytest.approx({"difference": difference, "p": p}, abs=0.015)
    assert compared(theirs, ours) == pytest.approx({"difference": -difference, "p": p}, abs=0.015)


def test_the_same_difference_becomes_significant_with_more_sentences():
    ours, theirs = [4, 4, 3], [3, 3, 4]
    assert compared(ours * 3, theirs * 3)["p"] > 0.3
    assert compared(ours * 50, theirs * 50)["p"] < 0.001


def slow_bleu(predicted, references):
    def ngrams(words, size):
        return Counter(zip(*(words[offset:] for offset in range(size)), strict=False))

    log_precisions = []
    for size in 1, 2, 3, 4:
        pairs = [(ngrams(ours, size), ngrams(gold, size)) for ours, gold in zip(predicted, references, strict=True)]
        matched = sum((ours & gold).total() for ours, gold in pairs)
        log_precisions.append(log(matched / sum(ours.total() for ours, _ in pairs)))
    brevity = min(0, 1 - sum(map(len, references)) / sum(map(len, predicted)))
    return 100 * exp(brevity + sum(log_precisions) / 4)


def test_bleu_is_that_of_counting_ngrams():
    references = [text.split() for text in ("the dog saw the cat near the park .", "Kim and Lee slept today .")]
    predicted = [text.split() for text in ("the cat saw the dog near the park .", "Lee slept today .")]
    assert 20 < slow_bleu(predicted, references) < 80
    assert hdpccg.evaluate(references, predicted)["bleu"] == pytest.approx(slow_bleu(predicted, references))
