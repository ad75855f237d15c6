"""`hdpccg.lambeq`, against the real lambeq."""

import pytest
import treebank
from lambeq import AtomicType, CCGParser
from support import SAMPLE

import hdpccg as api
from hdpccg.corpus.converted import converted
from hdpccg.grammar.categories import parse_category
from hdpccg.grammar.combinators import Combinator
from hdpccg.grammar.derivations import Derivation
from hdpccg.lambeq import HdpccgParseError, HdpccgParser
from hdpccg.lambeq.trees import lambeq_tree

pytestmark = pytest.mark.xdist_group("forests")


@pytest.fixture(scope="module")
def parser():
    return HdpccgParser(api.train(treebank.sentences(), "generative"))


def words_in(diagram):
    return [box.name for box in diagram.boxes if not box.dom and type(box).__name__ == "Word"]


def test_a_sentence_becomes_a_diagram(parser, sample_run):
    diagram = parser.sentence2diagram("Kim chased the dog.")
    noun = AtomicType.NOUN
    assert isinstance(parser, CCGParser) and diagram.cod == AtomicType.SENTENCE
    assert words_in(diagram) == ["Kim", "chased", "the", "dog"]
    assert diagram.boxes[1].cod == noun.r @ AtomicType.SENTENCE @ noun.l
    assert diagram == parser.sentence2diagram(["Kim", "chased", "the", "dog", "."], tokenised=True)
    assert HdpccgParser(sample_run, device="cpu").sentence2diagram("The dog barks").cod == AtomicType.SENTENCE


def test_each_string_is_one_sentence(sample_run):
    texts = ["She reads.\n\nHe sleeps.", "", "The dog barks"]
    two, empty, one = HdpccgParser(sample_run).sentences2trees(texts, suppress_exceptions=True)
    assert (two.text, empty, one.text) == ("She reads . He sleeps .", None, "The dog barks")
    assert one.metadata["original"].heads == [2, 3, 0]


def test_failures_and_root_categories(parser):
    with pytest.raises(HdpccgParseError, match="no whole derivation of 'the the'"):
        parser.sentence2diagram("the the")
    with pytest.raises(api.InputError, match="lists of words"):
        parser.sentences2trees(["Kim ran ."], tokenised=True)
    for roots, fits in (["S"], True), (["S[dcl]"], True), (["S[q]", "NP"], False):
        tree = HdpccgParser(parser.parser, root_cats=roots).sentence2tree("Kim ran.", suppress_exceptions=True)
        assert (tree is not None) == fits


def test_the_derivations_of_each_kind_of_grammar_become_diagrams(labelled):
    raising = api.train(
        SAMPLE, "paper", {"grammar.type_raising": True, "grammar.second_order": True, "front_end": False}
    )
    induced = [parse for best in raising.parse(list(api.read(SAMPLE))[:40], nbest=5) for parse in best.nbest]
    for source in treebank.sentences(60), converted(api.read(labelled)), filter(lambda each: each.complete, induced):
        for sentence in source:
            words = [leaf.word for leaf in sentence.derivation.leaves() if leaf.word[0].isalnum()]
            assert [
                word for word in words_in(lambeq_tree(sentence.derivation).to_diagram()) if word[0].isalnum()
            ] == words


@pytest.mark.parametrize(
    ("left", "right", "parent", "combinator", "rule"),
    [
        ("S/N", "(N/PP)/NP", "(S/PP)/NP", ">B2", "GFC"),
        ("S/N", r"(N\PP)/NP", r"(S\PP)/NP", ">B2", "GFX"),
        (r"(N\PP)\NP", r"S\N", r"(S\PP)\NP", "<B2", "GBC"),
        ("((N/PP)/NP)/NP", r"S\N", "((S/PP)/NP)/NP", "<B3", "GBX"),
        ("N", r"(S\N)/N", "S/N", ">TB", "FC"),
        (r"(S/N)\N", "N", r"S\N", "<TB", "BC"),
        (",", "NP", "S/S", "tc", "LP"),
        (r"(S/N)/NP", "N/NP", "S/NP", ">S", None),
    ],
)
def test_rarer_rules(left, right, parent, combinator, rule):
    children = tuple(Derivation(parse_category(name), word="word") for name in (left, right))
    node = Derivation(parse_category(parent), children, Combinator(combinator))
    if rule is None:
        with pytest.raises(api.InputError, match="lambeq has no rule"):
            lambeq_tree(node)
    else:
        tree = lambeq_tree(node)
        assert tree.rule.value == rule
        assert tree.to_diagram(collapse_noun_phrases=False).cod == tree.biclosed_type.to_grammar()
