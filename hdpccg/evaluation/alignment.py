"""Lines up the sentences of a gold and a predicted file.

hdpccg parses every sentence, but other parsers leave out those on which they fail, and may repeat one for each parse
of an n-best list. A parser of prose finds its own sentences and tokens.
"""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator
from itertools import takewhile, zip_longest
from operator import eq
from typing import NamedTuple

from hdpccg.corpus.brackets import penn_word
from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.errors import InputError
from hdpccg.evaluation.tokenisations import characters_of

_MOST_MISSING_IN_A_ROW = 100  # beyond that, the files are more likely of different texts

log = logging.getLogger(__name__)


class Passage(NamedTuple):
    """The same stretch of text on both sides. Usually it is one sentence, which `predicted` may lack."""

    gold: list[Sentence]
    predicted: list[Sentence]


def aligned(gold: Iterable[Sentence], predicted: Iterable[Sentence]) -> Iterator[tuple[Sentence, Sentence | None]]:
    """Each gold sentence with the first parse of it, or None if there is none. Their words must be the same."""
    for passage in passages(gold, predicted, allows_other_tokens=False):
        yield passage.gold[0], next(iter(passage.predicted), None)


def passages(gold: Iterable[Sentence], predicted: Iterable[Sentence], allows_other_tokens: bool) -> Iterator[Passage]:
    """The shortest passages that line up. Texts that differ by more than missing sentences are an error."""
    golds = (sentence for sentence in gold if sentence.is_first_parse)
    parses = (sentence for sentence in predicted if sentence.is_first_parse)
    missing: list[str] = []
    number = 0
    previous = None
    expected = next(golds, None)
    for found in parses:
        while expected is not None and _is_gap(expected, found):
            expected = next(golds, None)
        is_foreign = found.complete is None
        matches = expected is not None and _first_difference(expected, found) is None
        if not matches and is_foreign and _repeats(found, previous):
            continue
        number += 1
        if expected is None:
            raise _too_long(found, number, "gold")
        if matches:
            yield Passage([expected], [found])
        elif allows_other_tokens and _start_alike(expected, found):
            yield _up_to_common_end(Passage([expected], [found]), golds, parses)
        else:
            *unparsed, expected = _up_to_match(expected, golds, found, number)
            missing += [sentence.place for sentence in unparsed]
            yield from (Passage([sentence], []) for sentence in unparsed)
            yield Passage([expected], [found])
        previous = found
        expected = next(golds, None)

    # A file of dependencies that is whole up to where it stops has more likely been cut short.
    may_stop_early = previous is not None and previous.complete is None and bool(missing or previous.categories)
    while expected is not None:
        if not _is_gap(expected, None):
            if not may_stop_early:
                raise _too_long(expected, number + 1, "predicted")
            missing.append(expected.place)
            yield Passage([expected], [])
        expected = next(golds, None)
    if missing:
        log.warning(
            "%d gold sentence(s) have no parse and count as wrong; the first is at %s", len(missing), missing[0]
        )


def _repeats(found: Sentence, previous: Sentence | None) -> bool:
    """Whether it is another parse of the same sentence. The very same analysis again is more likely a slip."""
    if previous is None or previous.words != found.words:
        return False
    analyses = [(each.written_heads, each.labels, each.categories, each.derivation) for each in (previous, found)]
    return analyses[0] != analyses[1]


def _start_alike(expected: Sentence, found: Sentence) -> bool:
    shorter, longer = sorted(map(characters_of, (expected, found)), key=len)
    return longer.startswith(shorter)


def _up_to_common_end(passage: Passage, golds: Iterator[Sentence], parses: Iterator[Sentence]) -> Passage:
    """Add sentences to whichever side is behind, until both end at the same character."""
    gold_rest = characters_of(passage.gold[0])
    predicted_rest = characters_of(passage.predicted[0])
    while gold_rest != predicted_rest:
        shared = sum(takewhile(bool, map(eq, gold_rest, predicted_rest)))
        gold_rest = gold_rest[shared:]
        predicted_rest = predicted_rest[shared:]
        following = None if gold_rest and predicted_rest else next(parses if gold_rest else golds, None)
        if following is None:
            ours, theirs = (f"'{rest[:20]}'" if rest else "nothing more" for rest in (predicted_rest, gold_rest))
            cause = f"the text has {ours} where the gold one ({passage.gold[-1].place}) has {theirs}"
            raise passage.predicted[-1].error(0, f"the files do not line up: {cause}")
        if gold_rest:
            passage.predicted.append(following)
            predicted_rest = characters_of(following)
        else:
            passage.gold.append(following)
            gold_rest = characters_of(following)
    return passage


def _too_long(extra: Sentence, number: int, shorter: str) -> InputError:
    cause = f"this is sentence {number}, and the {shorter} file has only {number - 1}"
    return extra.error(0, f"the files do not line up: {cause}")


def _up_to_match(expected: Sentence, later: Iterator[Sentence], found: Sentence, number: int) -> list[Sentence]:
    """The gold sentences from `expected` on, of which only the last has the words of `found`."""
    passed = [expected]
    for sentence in later if found.complete is None else ():
        if not _is_gap(sentence, found):
            passed.append(sentence)
            if _first_difference(sentence, found) is None:
                return passed
        if len(passed) > _MOST_MISSING_IN_A_ROW:
            break
    word = _first_difference(expected, found) or 0
    raise found.error(
        word,
        f"the files do not line up: sentence {number} has {_quoted(found, word)} where the gold one "
        f"({expected.place}) has {_quoted(expected, word)}",
    )


def _quoted(sentence: Sentence, word: int) -> str:
    return f"'{sentence.words[word]}'" if word < len(sentence.words) else "the end of the sentence"


def _is_gap(expected: Sentence, found: Sentence | None) -> bool:
    """CCGbank's PARG files have an empty record for each sentence that its AUTO files lack."""
    if expected.dependencies != []:
        return False
    if found is None or (expected.identifier and found.identifier):
        return found is None or expected.identifier != found.identifier
    return len(expected.words) != len(found.words)


def _first_difference(expected: Sentence, found: Sentence) -> int | None:
    """One copy of a treebank may have -LRB- where another has the bracket, and PARG leaves some words out."""
    if expected.words == found.words:
        return None
    may_lack_words = expected.dependencies is not None or found.dependencies is not None
    pairs = zip_longest(map(penn_word, expected.words), map(penn_word, found.words))
    for position, pair in enumerate(pairs):
        is_left_out = may_lack_words and (BLANK in pair or None in pair)
        if pair[0] != pair[1] and not is_left_out:
            return position
    return None
