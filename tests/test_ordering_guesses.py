"""What the orderer guesses of a tree, and what it learns from prose."""

import random
from collections import defaultdict
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest
import treebank
from hypothesis import given
from hypothesis import strategies as st
from support import SAMPLE
from test_ordering import shuffled

import hdpccg
from hdpccg import Orderer, Word
from hdpccg.corpus.sentence import Sentence
from hdpccg.models.ordering import guesses, learner, prose
from hdpccg.models.ordering.bags import words_of
from hdpccg.models.ordering.guide import _smoothed

pytestmark = pytest.mark.xdist_group("ordering")

SENTENCES = list(hdpccg.read(SAMPLE))
TRAIN = [each for number, each in enumerate(SENTENCES) if number % 5]
TREES_ALONE = {"model.bits": 16, "training.bags": False}


@pytest.fixture(scope="module")
def orderer():
    return hdpccg.train(TRAIN, "ordering", TREES_ALONE)


@st.composite
def trees(draw):
    """So few words that many are twins. They are common in the sample, and no two equally so."""
    forms = draw(st.lists(st.sampled_from(["the", "The", "a", "and", ","]), min_size=2, max_size=9))
    labels = st.sampled_from(draw(st.sampled_from([[None], ["det", "obj"], [None, "det", "unseen"]])))
    return [Word(form, head=at and draw(st.integers(1, at)), label=draw(labels)) for at, form in enumerate(forms)]


def same_pattern(numbers, values):
    """Whether the numbers are equal just where the values are."""
    return len(set(numbers)) == len(set(values)) == len(set(zip(numbers, values, strict=True)))


@given(st.lists(trees(), min_size=1, max_size=3))
def test_attributes_are_those_of_one_word_at_a_time(orderer, bags):
    model = orderer._decoder.model
    found = model.describer.describe(bags).attributes.attributes
    expected = defaultdict(list)
    for bag in bags:

        def below(head, bag=bag):
            return [number for number, word in enumerate(bag, 1) if word.head == head]

        def subtree(head):
            return [head, *(word for each in below(head) for word in subtree(each))]

        for number, word in enumerate(bag, 1):
            forms = [bag[each - 1].form.lower() for each in below(number)]
            counts = {form: sum(count for _, count in model.lexicon.counts.get(form, ())) for form in forms}
            expected["size"].append(sum(len(subtree(number)) > limit for limit in (1, 2, 3, 5, 8)))
            expected["opens"].append(any(bag[each - 1].form == "The" for each in subtree(number)))
            expected["marker"].append(max(set(forms) - {","}, key=counts.get, default=None))
            expected["marks"].append(forms.count(","))
            expected["h_word"].append(word.head and bag[word.head - 1].form.lower())
    for name, values in expected.items():
        assert same_pattern(found[name].tolist(), values), name


@given(trees(), st.randoms())
def test_slots_are_the_places_that_a_consistent_tagger_gives(orderer, bag, draw):
    described = orderer._decoder.model.describer.describe([bag])
    pairs = guesses._pairs(described, [word.label or "" for word in bag], np.zeros(len(bag), int))
    places = np.tile(draw.sample(range(len(bag)), len(bag)), 2)
    slots, _ = guesses._slots(described.heads, pairs, 1.0 * (places[pairs.first] < places[pairs.second]))
    families = defaultdict(list)
    for position, word in enumerate(bag[1:], 1):
        families[word.head - 1].append(position)
    for head, dependents in families.items():
        family = sorted([head, *dependents], key=places.__getitem__)
        assert slots[dependents].tolist() == [family.index(each) - family.index(head) for each in dependents]
    assert len(pairs.first) == sum(len(list(combinations(range(len(each) + 1), 2))) for each in families.values())


@given(trees(), st.integers(0, 100))
def test_guesses_do_not_depend_on_the_order_of_the_bag_or_on_other_bags(orderer, bag, seed):
    (alone,) = orderer.order([bag])
    _, _, again = orderer.order([["a", "dog"], words_of(TRAIN[0]), shuffled(bag, random.Random(seed))])
    assert (again.words, again.heads, again.score) == (alone.words, alone.heads, alone.score)


def test_guesses_help_unlabelled_trees_and_are_stored(orderer, tmp_path):
    gold = SENTENCES[::5]
    bags = [shuffled([replace(word, label=None) for word in words_of(each)], random.Random(0)) for each in gold]
    orderer.save(tmp_path)
    plain = hdpccg.train(TRAIN, "ordering", TREES_ALONE | {"model.guesses": False})
    without, with_guesses, loaded = (each.order(bags) for each in (plain, orderer, Orderer.load(tmp_path)))
    assert [each.score for each in loaded] == [each.score for each in with_guesses]
    assert hdpccg.evaluate(gold, with_guesses)["bleu"] > hdpccg.evaluate(gold, without)["bleu"] + 3


def test_a_treebank_of_single_words_has_nothing_to_guess_from():
    orderer = hdpccg.train([Sentence(["Hi"], ["INTJ"], written_heads=["0"])] * 3, "ordering", TREES_ALONE)
    assert sorted(orderer.order([[Word("Hi", head=0), Word("Ho", head=1)]])[0].words) == ["Hi", "Ho"]


def test_a_resumed_run_keeps_the_templates_that_it_began_with(tmp_path, monkeypatch):
    settings = TREES_ALONE | {"model.guesses": False}
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(learner.templates, "DEPENDENCY", {"binary": ["h.pos m.pos dir"]})
        unbroken = hdpccg.train(TRAIN[:30], "ordering", settings)
        hdpccg.train(TRAIN[:30], "ordering", settings | {"training.max_iterations": 1}, run_dir=tmp_path)
    resumed = hdpccg.train(TRAIN[:30], "ordering", settings | {"resume": True}, run_dir=tmp_path)
    np.testing.assert_array_equal(resumed._decoder.model.weights, unbroken._decoder.model.weights)


def test_a_pass_shows_only_so_many_words_as_bags(monkeypatch):
    shown, as_bag = [], learner.as_bag
    monkeypatch.setattr(
        learner, "as_bag", lambda example, draw: shown.append(len(example.bag)) or as_bag(example, draw)
    )
    settings = {"model.bits": 12, "search.guide": 0, "training.max_iterations": 1, "training.bag_words": 300}
    hdpccg.train(TRAIN, "ordering", settings)
    assert 250 < sum(shown) < 350


def test_the_guide_counts_for_more_only_in_a_long_bag_with_no_heads(orderer):
    model = orderer._decoder.model
    bags = [Word("a")] * 4, [Word("a")] * 12, [Word("a")] * 40, [Word("b", head=2), *[Word("a")] * 39]
    assert [model._trust(model.encoder.encode(bag).problem) for bag in bags] == [1, 2, 3.5, 1]


def test_prose_teaches_the_order_of_words_that_the_treebank_lacks(tmp_path):
    settings = {"model.bits": 14, "search.guide_cycles": 5, "training.trees": False, "data.raw": tmp_path / "prose.txt"}
    names = ["Ada", "Bea", "Cyd", "Dot"]
    for order in names, names[::-1]:
        (tmp_path / "prose.txt").write_text(f"{' '.join(order)} slept. The old dog saw {' '.join(order)}.\n\n" * 20)
        hdpccg.train(treebank.sentences(40), "ordering", settings).save(tmp_path / "model", overwrite=True)
        (found,) = Orderer.load(tmp_path / "model").order([[".", "slept", *names]])
        assert set(pairwise(order)) <= set(pairwise(found.words))


def test_a_run_is_not_resumed_with_other_prose(tmp_path):
    settings = {"model.bits": 10, "search.guide_cycles": 1, "data.raw": tmp_path / "prose.txt"}
    (tmp_path / "prose.txt").write_text("The dog slept. Kim left.\n")
    hdpccg.train(treebank.sentences(5), "ordering", settings, run_dir=tmp_path / "run")
    (tmp_path / "prose.txt").write_text("The cat slept. Kim left.\n")
    with pytest.raises(hdpccg.InputError, match="the training data"):
        hdpccg.train(treebank.sentences(5), "ordering", settings | {"resume": True}, run_dir=tmp_path / "run")


def test_only_so_much_prose_is_used_and_the_user_is_told(monkeypatch, caplog):
    monkeypatch.setattr(prose, "_MOST_WORDS", 3)
    assert list(prose.NumberedText.of([["a", "b"], ["c"], ["d"]]).sentences()) == [["a", "b"], ["c"]]
    assert "only the first 3 words" in caplog.text


def test_words_in_the_same_company_share_a_cluster(monkeypatch):
    monkeypatch.setattr(prose, "_CLUSTERS", 3)
    sentences = [[article, noun, verb] for article in "ab" for noun in "cde" for verb in "fg"] * 5
    clusters = prose.NumberedText.of(sentences).clusters(seed=0)
    assert all(len({clusters[word] for word in alike}) == 1 for alike in ("ab", "cde", "fg"))
    assert len(set(clusters.values())) > 1


def test_what_is_too_rare_to_keep_goes_to_the_level_below():
    contexts_and_outcomes = np.array([[1, 1, 1, 1, 2], [5, 5, 5, 6, 7]])
    (events, shares), (contexts, weights) = _smoothed(
        contexts_and_outcomes, lambda column, chosen: chosen[column], range(0, 2, 2), least_count=2
    )
    assert (events.tolist(), contexts.tolist()) == ([5], [1])
    assert shares == pytest.approx([2.2 / 4.3]) and shares + weights == pytest.approx([1])
