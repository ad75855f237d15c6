"""Word ordering: the search and its guide against enumeration, its promises on any bag, and the commands."""

import json
import random
from collections import Counter, defaultdict
from dataclasses import replace
from functools import cache
from itertools import pairwise, permutations, product

import numpy as np
import pytest
import torch
import treebank
from hypothesis import given
from hypothesis import strategies as st
from support import SAMPLE, iterated, metrics, on_cpu, results

from hdpccg import InputError, Orderer, Word, evaluate, write
from hdpccg.corpus.readers import read_sentences
from hdpccg.grammar.projectivity import projective, with_marks_lifted
from hdpccg.models.ordering import guide, tables
from hdpccg.models.ordering.bags import words_of
from hdpccg.models.ordering.decoding import OrderingDecoder
from hdpccg.models.ordering.hashing import MIX
from hdpccg.models.ordering.inflection import Inflector
from hdpccg.models.ordering.learner import OrderingLearner
from hdpccg.models.ordering.search import search
from hdpccg.models.ordering.settings import ModelSettings, OrderingSettings, SearchSettings, TrainingSettings
from hdpccg.models.ordering.templates import ATTRIBUTES, GROUPS, GUIDE
from hdpccg.models.ordering.updates import Learning

pytestmark = pytest.mark.xdist_group("ordering")

TRAIN = "train", "experiment=ordering", "model.bits=16", "search.guide_cycles=3"
SETTINGS = OrderingSettings(ModelSettings(bits=18), SearchSettings(guide_cycles=3), TrainingSettings())


@cache
def learner_of(is_ccg):
    return OrderingLearner(treebank.sentences(), is_ccg, SETTINGS, on_cpu())


@cache
def model_of(is_ccg):
    learner = learner_of(is_ccg)
    return learner.model(iterated(learner, 2))


def orderer_of(is_ccg):
    return Orderer(OrderingDecoder(model_of(is_ccg)))


both_grammars = pytest.mark.parametrize("is_ccg", [False, True], ids=["dependency", "ccg"])


def shuffled(bag, draw):
    order = draw.sample(range(len(bag)), len(bag))
    place = {None: None, 0: 0} | {old + 1: new for new, old in enumerate(order, 1)}
    return [replace(bag[old], head=place[bag[old].head], follows=place[bag[old].follows]) for old in order]


@st.composite
def bags(draw):
    """A sentence of the treebank with some of its tags and heads, or nonsense with a random forest of heads."""
    chance = random.Random(draw(st.integers(0, 1 << 30)))
    tags, heads = (draw(st.sampled_from([0, 0.5, 1])) for _ in range(2))
    if draw(st.booleans()):
        words = words_of(chance.choice(treebank.sentences(50, 1)))
    else:
        forms = draw(st.lists(st.sampled_from(["the", "dog", "saw", "and", ".", "Żółw"]), min_size=1, max_size=12))
        words = [Word(form, "NN", at and chance.randint(1, at)) for at, form in enumerate(forms)]
    return [
        Word(word.form, word.tag if chance.random() < tags else None, word.head if chance.random() < heads else None)
        for word in words
    ]


@both_grammars
@given(bags(), st.sampled_from([0, 1, 15]), st.integers(0, 100))
def test_every_word_comes_once_under_its_constraints_whatever_the_input_order(is_ccg, bag, expansions, seed):
    found, again = orderer_of(is_ccg).order([bag, shuffled(bag, random.Random(seed))], expansions=expansions)
    assert sorted(found.order) == list(range(len(bag))) and found.words == [bag[at].form for at in found.order]
    assert (again.words, again.heads, again.tags, again.score) == (found.words, found.heads, found.tags, found.score)
    assert found.heads == projective(found.heads) and found.heads.count(0) == 1
    for at, head, tag in zip(found.order, found.heads, found.tags, strict=True):
        assert bag[at].tag in (None, tag)
        assert bag[at].head in (None, head and found.order[head - 1] + 1)
    if is_ccg:
        assert [leaf.word for leaf in found.derivation.leaves()] == found.words


@both_grammars
def test_it_learns_the_order_of_the_language(is_ccg):
    sentences, orderer = treebank.sentences(50, 1), orderer_of(is_ccg)
    trees = orderer.order(map(words_of, sentences))
    # Without labels, nothing tells a subject from an object.
    assert sum(found.tags == gold.tags for found, gold in zip(trees, sentences, strict=True)) >= 30
    (found,) = orderer.order([[".", "dog", "slept", "old", "the"]])
    assert str(found) == "the old dog slept ." and found.heads == [3, 3, 4, 0, 4]


@both_grammars
@given(st.integers(0, 1000), st.sampled_from([0, 15]))
def test_chunks_stay_whole(is_ccg, seed, expansions):
    draw, words = random.Random(seed), ["dog", "the", "saw", "the", "cat", "old", "."]
    bag = [Word(form, follows=at if at and draw.random() < 0.5 else None) for at, form in enumerate(words)]
    (found,) = orderer_of(is_ccg).order([bag], expansions=expansions)
    assert {(word.follows - 1, at) for at, word in enumerate(bag) if word.follows} <= set(pairwise(found.order))


def test_any_copy_of_a_repeated_word_makes_a_gold_edge():
    sentence = next(each for each in treebank.sentences() if each.words.count("the") == 2 and len(each.words) == 6)
    learner = OrderingLearner([sentence], False, replace(SETTINGS, search=SearchSettings(guide=0)), on_cpu())
    state = iterated(learner, 30)
    model, (bag, answer, _) = learner.model(state._replace(average=state.weights)), learner._examples[0]
    encoded = model.encoder.encode([Word(word.form) for word in bag], answer)
    chart, scratch = model.empty_chart(encoded.problem, 500, True), np.zeros(model.weights.shape[1], np.float32)
    learning = Learning(True, False, True, scratch, np.empty(100, np.int64), np.zeros(3))
    goal = search(model.compiled(model.weights.copy(), encoded), encoded.problem, chart, learning, 100, 500)
    assert len(encoded.tokens) == 5 and chart.edges[goal, tables.GOLD]
    phrases = set()
    for edge in chart.edges[len(encoded.leaves) : chart.sizes[tables.EDGES]]:
        if edge[tables.WORDS] == 2 and edge[tables.GOLD]:
            phrases.add(tuple(encoded.leaves[edge[column]][0] for column in (tables.FIRST, tables.LAST)))
    assert phrases == {pair for pair in pairwise(sentence.words) if pair[0] == "the"}


def slow_score(model, problem, weights, heads, leaves):
    """Of a dependency tree over these leaves, in order, with each template filled in from the tree itself."""
    dependents, total, templates = defaultdict(list), 0.0, model._templates
    for word, head in enumerate(heads):
        dependents[head - 1].append(word)

    def rounded(size):
        return size if size <= 5 else 6 + (size > 10)

    def fire(group, places, scalars):
        named = [(each, text) for each in GROUPS for text in model.templates.get(each, ())]
        score = 0.0
        for seed, (own, text) in zip(templates.seeds.tolist(), named, strict=True):
            for name in (text.split() + ["one"] * 5)[:5] if own == group else ():
                place, _, attribute = name.partition(".")
                word = places.get(place)
                row = problem.leaves[0 if word is None else leaves[word]]
                seed = (seed + int(row[ATTRIBUTES.index(attribute)] if attribute else scalars.get(name, 0))) * MIX
            score += weights[seed % 2**64 >> 35 & len(weights) - 1] if own == group else 0
        return score

    def completed(word, span):
        left, right = ([each for each in dependents[word] if (each > word) == side] for side in (False, True))
        places = {
            "m": word,
            "ml": min(left, default=None),
            "mr": max(right, default=None),
            "m0": span[0],
            "mz": span[-1],
        }
        return places, {"lval": len(left), "rval": len(right), "msize": rounded(len(span))}

    def build(head):
        nonlocal total
        span, taken = [head], ([], [])
        total += fire("leaf", {"h": head}, {"size": 1, "dir": 1})
        for word in sorted(dependents[head], key=lambda each: (each > head, abs(each - head))):
            other, way = build(word), int(word > head)
            left, right = (span, other) if way else (other, span)
            places, scalars = completed(word, other)
            span, step = left + right, 2 * way - 1
            places |= dict(zip(("s", "s2"), reversed(taken[way]), strict=False))
            places |= {"h": head, "hi": head + step, "mi": word - step}
            places |= dict(zip(("b-1", "b-2"), left[::-1], strict=False)) | dict(
                zip(("b+0", "b+1"), right, strict=False)
            )
            scalars |= {"dir": way, "dist": 2 * rounded(abs(word - head)) + way, "size": rounded(len(span))}
            total += fire("binary", places, scalars)
            for tag in {problem.leaves[leaves[each], tables.COARSE] for each in range(head + step, word, step)}:
                total += fire("between", places, scalars | {"between": tag})
            taken[way].append(word)
        return span

    span = build(root := heads.index(0))
    places, scalars = completed(root, span)
    ends = {f"f{at}": span[at] for at in range(3)} | {f"z{at}": span[-1 - at] for at in range(3)}
    return total + fire("whole", places | ends, scalars)


def test_a_sentences_score_is_the_sum_of_its_templates():
    model = model_of(False)
    model = replace(model, weights=np.random.default_rng(0).normal(size=model.weights.shape).astype(np.float32))
    for sentence in treebank.sentences(8, 1):
        bag = words_of(sentence)
        (found,), encoded = Orderer(OrderingDecoder(model)).order([bag]), model.encoder.encode(bag)
        leaf_of = {
            at: leaf for leaf, (_, _, token) in enumerate(encoded.leaves) for at in encoded.tokens[token] if leaf
        }
        leaves = [leaf_of[at] for at in found.order]
        assert found.score == pytest.approx(
            slow_score(model, encoded.problem, model.weights[-1], found.heads, leaves), abs=1e-2
        )


def slow_distribution(text, trigrams):
    """Smoothed as the guide's are, with dictionaries."""
    outcome, _, contexts = text.partition("|")

    def values(names, trigram):
        return tuple(trigram["abc".index(name[0])][ATTRIBUTES.index(name[2:])] for name in names.split())

    levels, by_level = [" ".join(contexts.split("#")[:end]) for end in range(1, contexts.count("#") + 2)], []
    for level in reversed(levels):
        counts, example = defaultdict(Counter), {}
        for trigram in trigrams:
            counts[values(level, trigram)][values(outcome, trigram)] += 1
            example[values(level, trigram), values(outcome, trigram)] = trigram
        trigrams = [each for (a, b), each in example.items() for _ in range(int(np.ceil(counts[a][b] ** 0.2)))]
        by_level.insert(0, counts)

    def probability(trigram):
        lower = 1e-3
        for level, counts in zip(levels, by_level, strict=True):
            if seen := counts.get(values(level, trigram)):
                own = max(seen[values(outcome, trigram)] - 0.8, 0)
                lower = (own + (0.8 * len(seen) + 0.3) * lower) / (seen.total() + 0.3)
        return lower

    return probability


def trigrams_of(rows):
    end = (0,) * len(ATTRIBUTES)
    padded = [end, end, *map(tuple, rows), end]
    return list(zip(padded, padded[1:], padded[2:], strict=False))


def test_the_guides_probabilities_are_those_of_every_order():
    learner, model = learner_of(True), model_of(True)
    seen = [
        each for example in learner._examples for each in trigrams_of(model.encoder.attributes(example.gold.leaves))
    ]
    distributions = [slow_distribution(text, seen) for text in GUIDE]
    encoded = model.encoder.encode([Word(form) for form in ("Kim", "saw", "Lee", "left", "today")])
    problem, expected = encoded.problem, np.zeros((6, 6))
    weight = cache(lambda trigram: np.prod([probability(trigram) for probability in distributions]) ** guide._POWER)
    options = [[leaf for leaf, each in enumerate(encoded.leaves) if leaf and each[2] == token] for token in range(5)]
    for order in permutations(range(5)):
        for leaves in product(*(options[token] for token in order)):
            total = np.prod(list(map(weight, trigrams_of(problem.leaves[list(leaves), : len(ATTRIBUTES)]))))
            for pair in pairwise([-1, *order, -1]):
                expected[pair[0] + 1, pair[1] + 1] += total
    assert len(encoded.leaves) > 6
    np.testing.assert_allclose(model.guide.scores(problem, 3000, 1.0).pairs, expected / expected[0].sum(), atol=0.04)


def test_inflection_is_looked_up_or_goes_by_rule():
    rows = [("go", "went"), ("walk", "walked"), ("talk", "talked"), ("try", "tried"), ("cry", "cried")]
    inflector = Inflector.of(Word(form, "VERB", lemma=lemma, features="Tense=Past") for lemma, form in rows)
    forms = [
        inflector.forms(Word(None, "VERB", lemma=lemma, features="Tense=Past")) for lemma in ("go", "Stalk", "pry")
    ]
    assert forms == [["went"], ["Stalked"], ["pried"]]


def test_inflection_allows_for_another_treebanks_lemmas():
    second = {"tag": "PRON", "fine_tag": "PRP$", "features": "Person=2"}
    better = {"tag": "ADJ", "fine_tag": "JJR"}
    known = [Word("you", "PRON", fine_tag="PRP", lemma="you"), Word("better", lemma="good", **better)]
    known += [Word(f"{stem}er", lemma=stem, **better) for stem in ("old", "tall")]
    inflector = Inflector.of([*known, *[Word("your", lemma="your", **second)] * 20])
    assert inflector.forms(Word(lemma="you", **second)) == ["your"]
    assert inflector.forms(Word(lemma="better", **better)) == ["better"]


def test_punctuation_is_lifted_only_from_the_edge_of_a_phrase():
    # If so , go , now .
    marks = [False, False, True, False, True, False, True]
    assert with_marks_lifted([2, 4, 2, 0, 6, 4, 4], marks) == [2, 4, 4, 0, 4, 4, 4]
    assert with_marks_lifted([3, 3, 4, 0], [False, True, False, False]) == [3, 3, 4, 0]


@pytest.mark.parametrize(
    ("bag", "message"),
    [
        ([Word("a", head=2), Word("b", head=1)], "the heads form a cycle"),
        ([Word("a", head=0), Word("b", head=0)], "cannot both be the root"),
        ([Word("a", head=3), Word("b")], "head 3, which is out of range"),
        ([Word("a"), Word("b", follows=1), Word("c", follows=1)], "cannot both follow 'a'"),
        ([Word("a", head=3), Word("b", head=3, follows=1), Word("c")], "only its head can have links"),
        ([Word()], "neither a form nor a lemma"),
        ("a b", "pass a list of bags"),
    ],
)
def test_contradictions(bag, message):
    with pytest.raises(InputError, match=f"bag 1.*{message}"):
        orderer_of(False).order([[], bag])


@pytest.fixture(scope="module")
def splits(tmp_path_factory):
    """Every fifth sentence of the sample is held out."""
    folder = tmp_path_factory.mktemp("splits")
    sentences = list(read_sentences(SAMPLE))
    write([each for number, each in enumerate(sentences) if number % 5], folder / "train.conllu")
    write(sentences[::5], folder / "dev.conllu")
    return folder / "train.conllu", folder / "dev.conllu"


@pytest.fixture(scope="module")
def run(hdpccg, splits, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ordering")
    hdpccg.ok(*TRAIN, f"data.train={splits[0]}", f"data.dev={splits[1]}", f"run_dir={folder}")
    return folder


def test_order_and_evaluate(hdpccg, run, splits, tmp_path):
    _, dev = splits
    scores = {}
    for constraints in "none", "tree":
        hdpccg.ok("order", f"checkpoint={run}", f"input={dev}", f"constraints={constraints}", f"output={tmp_path}/out")
        report = hdpccg.ok("evaluate", f"gold={dev}", f"predicted={tmp_path}/out", "format=json").out
        scores[f"bleu_{constraints}"] = json.loads(report)["bleu"]
    assert scores == results(run)["scores"]["dev"]
    gold = [each.words for each in read_sentences(dev)]
    by_chance = evaluate(gold, [random.Random(0).sample(words, len(words)) for words in gold])["bleu"]
    assert by_chance + 20 < scores["bleu_none"] < scores["bleu_tree"] - 20

    lines = (tmp_path / "out").read_text().splitlines()
    assert [sorted(line.split()) for line in lines] == list(map(sorted, gold))
    (tmp_path / "references").write_text("".join(f"# sent_id = 1\n# text = {line.upper()}\n\n" for line in lines))
    files = f"gold={tmp_path}/references", f"predicted={tmp_path}/out"
    assert "BLEU 100.00" in hdpccg.ok("evaluate", *files, "lowercase=true").out
    assert "has 60 sentences, and - 1" in hdpccg.error("evaluate", files[0], "predicted=-", stdin=b"a b\n")
    assert "holds a word orderer" in hdpccg.error("parse", f"checkpoint={run}", f"input={dev}")


def test_resuming_and_threads_change_nothing(hdpccg, run, splits, tmp_path):
    threads = torch.get_num_threads()
    for stop in 1, 2:
        hdpccg.ok(
            *TRAIN,
            f"data.train={splits[0]}",
            f"run_dir={tmp_path}",
            "resume=true",
            f"threads={2 * stop - 1}",
            f"training.max_iterations={stop}",
        )
    torch.set_num_threads(threads)
    assert (tmp_path / "model.safetensors").read_bytes() == (run / "model.safetensors").read_bytes()
    assert [line["updates"] for line in metrics(tmp_path)] == [line["updates"] for line in metrics(run)]


def conllu(*rows):
    lines = ("\t".join((str(at), *row.split(), "_", "_")) + "\n" for at, row in enumerate(rows, 1))
    return "".join(lines) + "\n"


def test_realisation_from_lemmas_in_the_shared_tasks_format(hdpccg, tmp_path):
    pairs = product(
        (("dog", "dogs"), ("cat", "cats"), ("man", "men")), (("run", "ran"), ("walk", "walked"), ("bark", "barked"))
    )
    text = "".join(
        conllu(f"{nouns} {noun} NOUN NNS Number=Plur 2 nsubj", f"{past} {verb} VERB VBD Tense=Past 0 root")
        for (noun, nouns), (verb, past) in pairs
    )
    (tmp_path / "train").write_text(text * 3)
    hdpccg.ok(*TRAIN, f"data.train={tmp_path}/train", f"run_dir={tmp_path}/run")
    order = "order", f"checkpoint={tmp_path}/run", "input=-"
    task = conllu("talk _ VERB VBD Tense=Past 0 root", "man _ NOUN NNS Number=Plur 1 nsubj").encode()
    assert hdpccg.ok(*order, stdin=task).out == "men talked\n"
    assert hdpccg.ok(*order, "inflect=none", stdin=task).out == "man talk\n"
    cycle = task.replace(b"0\troot", b"2\troot")
    assert ":1: the heads form a cycle" in hdpccg.error(*order, stdin=cycle)
    assert sorted(hdpccg.ok(*order, "constraints=pos", stdin=cycle).out.split()) == ["men", "talked"]


def test_an_induced_grammar_can_be_the_ccg(hdpccg, sample_run, tmp_path):
    hdpccg.ok("parse", f"checkpoint={sample_run}", f"input={SAMPLE}", "format=jsonl", f"output={tmp_path}/parses")
    hdpccg.ok(*TRAIN, f"data.train={tmp_path}/parses", "training.trees=false", f"run_dir={tmp_path}/run")
    (found,) = Orderer.load(tmp_path / "run").order([next(read_sentences(SAMPLE)).words])
    assert found.derivation.category == next(read_sentences(tmp_path / "parses")).derivation.category
    assert "holds a parser" in hdpccg.error("order", f"checkpoint={sample_run}", f"input={SAMPLE}")
