"""From dependency trees to derivations."""

import json
import random
import re

import pytest
import treebank
from derivation_checker import assert_valid
from support import ROOT, results

import hdpccg as api
from hdpccg.corpus.converted import ConversionCounts, converted
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.tagsets import WORD_CLASSES
from hdpccg.grammar.categories import parse_category
from hdpccg.grammar.combinators import Combinator
from hdpccg.grammar.conversion.attachment import DependencyTree, Word
from hdpccg.grammar.conversion.spines import Spines
from hdpccg.grammar.derivations import Derivation
from hdpccg.grammar.projectivity import projective

RELATIONS = (
    "nsubj obj obj ccomp xcomp obl:arg case mark aux cop det parataxis conj conj cc cc punct punct nmod:poss advmod "
    "amod acl:relcl obl"
).split()
FEATURES = "_ _ PronType=Rel VerbForm=Inf VerbForm=Part VerbForm=Fin".split()
EXAMPLES = re.findall(r"^\| [^|]+ \| `([^`]+)` \| `([^`]+)` \|$", (ROOT / "docs/conversion.md").read_text(), re.M)
SHORT_FEATURES = {"Rel": "PronType=Rel", "Int": "PronType=Int"} | {f: f"VerbForm={f}" for f in ("Inf", "Part", "Ger")}


def sentence_of(tree):
    """From words like `dogs/NOUN/2/nsubj`, which may end in one of the `SHORT_FEATURES`."""
    words, tags, heads, labels, features = map(
        list, zip(*((*word.split("/"), "_")[:5] for word in tree.split()), strict=True)
    )
    features = [SHORT_FEATURES.get(each, each) for each in features]
    return Sentence(words, tags, written_heads=heads, own_labels=labels, own_features=features)


def random_heads(draw, words):
    """Mostly near, so that only some arcs cross."""
    heads = [0] * words
    order = draw.sample(range(words), words)
    for count, word in enumerate(order[1:], 1):
        heads[word] = 1 + min(draw.sample(order[:count], min(count, 4)), key=lambda head: abs(head - word))
    return heads


@pytest.mark.parametrize("is_plain", [False, True])
def test_any_tree_has_a_valid_derivation_with_its_heads(is_plain):
    draw = random.Random(0)
    for _ in range(4000):
        own_heads = random_heads(draw, draw.randint(1, 12))
        heads = projective(own_heads)
        relations = draw.sample(RELATIONS, 6)
        classes = [*draw.sample(WORD_CLASSES, 3), "VERB", "NOUN"]
        words = [Word("w", draw.choice(classes), draw.choice(relations), draw.choice(FEATURES)) for _ in heads]
        derivation = Spines(DependencyTree(heads, words, own_heads), is_plain).derivation(["_"] * len(heads))
        assert_valid(derivation)
        for word, found, head in zip(words, derivation.heads(), heads, strict=True):
            moved_to_its_conjunct = word.relation == "cc" and words[found - 1].relation == "conj"
            assert found == head or (moved_to_its_conjunct and heads[found - 1] == head)


@pytest.mark.parametrize("word_class", ["ADJ", "ADP", "NOUN", "VERB"])
def test_a_deep_tree_keeps_its_categories_readable(word_class):
    for relation in set(RELATIONS):
        words = [Word("w", word_class, relation, "PronType=Int")] * 100
        for heads in ([*range(2, 101), 0], list(range(100)), [0] + [1] * 99):
            for category in Spines(DependencyTree(heads, words)).categories:
                assert parse_category(str(category)) == category


@pytest.mark.parametrize(("tree", "categories"), EXAMPLES)
def test_the_manuals_examples(tree, categories):
    (sentence,) = converted([sentence_of(tree)])
    assert sentence.categories == categories.split()
    assert_valid(sentence.derivation)


def test_the_manual_has_examples():
    assert len(EXAMPLES) > 15


@pytest.mark.parametrize(
    ("tree", "categories"),
    [
        ("w/NOUN/0/root w/ADP/1/nmod w/NOUN/2/obj", r"N (NP\NP)/NP N"),
        ("w/NOUN/0/root ,/PUNCT/3/punct w/NOUN/1/conj w/CCONJ/1/cc w/NOUN/1/conj", "N , N conj N"),
        ("w/NOUN/3/conj w/CCONJ/3/cc w/NOUN/0/root", "N conj N"),
    ],
)
def test_other_treebanks_conventions(tree, categories):
    assert next(converted([sentence_of(tree)])).categories == categories.split()


def test_what_is_lifted_or_left_out_is_counted(caplog):
    trees = [
        "a/NOUN/2/nsubj b/VERB/0/root c/ADV/2/advmod d/ADJ/1/amod",
        "a/NOUN/0/root b/NOUN/0/root",
        "a/NOUN/_/nsubj b/VERB/0/root",
        "a/NOUN/2/_ b/VERB/0/_",
    ]
    counts = ConversionCounts()
    assert [each.derivation.heads() for each in converted(map(sentence_of, trees), counts)] == [[2, 0, 2, 2], [0, 1]]
    assert counts.moved == {"lifted from a crossing arc": 1, "further roots": 1}
    assert counts.dropped == {"without all its heads": 1, "without relations": 1}
    assert "any other without relations, is left out" in caplog.text


def test_the_checker_refuses_wrong_nodes():
    def node(parent, combinator, *children):
        leaves = tuple(Derivation(parse_category(child)) for child in children)
        return Derivation(parse_category(parent), leaves, Combinator(combinator))

    assert_valid(node(r"S[b]\NP", "<", r"S[b]\NP", r"(S\NP)\(S\NP)"))
    for wrong in (
        node("S", "<", "N", "S/N"),
        node(r"S[dcl]\NP", "<", r"S[b]\NP", r"(S\NP)\(S\NP)"),
        node("S[em]", ">", "S[em]/S[dcl]", "S[b]"),
        node(r"S\NP", ">B", "S/S", r"S\NP"),
        node("NP", "tc", "S[dcl]"),
    ):
        with pytest.raises(AssertionError):
            assert_valid(wrong)


@pytest.mark.xdist_group("forests")
@pytest.mark.parametrize("experiment", ["transfer", "ordering"])
def test_transfer_and_a_ccg_orderer_learn_from_a_dependency_treebank(labelled, tmp_path, experiment):
    trees = list(api.read(labelled))[:40]
    if experiment == "ordering":
        orderer = api.train(trees, experiment, {"model.grammar": "ccg", "model.bits": 14, "search.guide_cycles": 2})
        (found,) = orderer.order([trees[0].words])
    else:
        (tmp_path / "coarse.mrg").write_text(treebank.penn_style(treebank.sentences(40)))
        settings = {"data.coarse": tmp_path / "coarse.mrg", "training.max_iterations": 3, "front_end": False}
        (found,) = api.train(trees, experiment, settings).parse(trees[:1])
    assert found.complete
    assert_valid(found.derivation)


def test_convert_writes_derivations_that_read_back_with_the_trees_heads(hdpccg, labelled, tmp_path):
    outcome = hdpccg.ok("convert", f"input={labelled}", "format=auto", f"output={tmp_path}/sample.auto")
    assert "Converted 299 dependency trees" in outcome.err
    for ours, theirs in zip(api.read(tmp_path / "sample.auto"), api.read(labelled), strict=True):
        assert_valid(ours.derivation)
        assert (ours.tokens, ours.heads) == (theirs.tokens, projective(theirs.heads))


@pytest.mark.xdist_group("forests")
@pytest.mark.parametrize("experiment", ["generative", "loglinear"])
def test_a_treebank_parser_learns_from_conllu(hdpccg, labelled, tmp_path, experiment):
    data = f"data.train={labelled}", f"data.dev={labelled}", "front_end=false"
    steps = ["training.max_iterations=5"] * (experiment == "loglinear")
    hdpccg.ok("train", f"experiment={experiment}", *data, *steps, f"run_dir={tmp_path}/run")
    assert results(tmp_path / "run")["scores"]["dev"]["categories"] > 90
    hdpccg.ok("parse", f"checkpoint={tmp_path}/run", f"input={labelled}", f"output={tmp_path}/parsed.conllu")
    scores = hdpccg.ok("evaluate", f"gold={labelled}", f"predicted={tmp_path}/parsed.conllu", "format=json")
    assert json.loads(scores.out)["directed"] > 90


def test_real_treebanks_convert_to_valid_derivations(shared):
    for path in sorted(shared.glob("data/ud*/*/*-test.conllu.gz")):
        sentences = list(api.read(path))[:150]
        derivations = [each.derivation for each in converted(sentences)]
        assert len(derivations) >= 0.95 * len(sentences), path
        for derivation in derivations:
            assert_valid(derivation)
