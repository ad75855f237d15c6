import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from math import exp, inf
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdpccg import InputError, Parser
from hdpccg.chart.engine import Engine
from hdpccg.corpus.sentence import Sentence
from hdpccg.grammar.dependencies import CONTENT_WORD, COORDINATION_SCHEMES, RANKS, dependency_arcs
from hdpccg.grammar.relations import Word, relation
from hdpccg.models.induction.decoding import InducedDecoder

DOGS = [("Dogs", "NOUN"), ("bark", "VERB")]
TAGS = ["NOUN", "VERB", "DET", "ADP", "ADJ", "AUX", "PRON", "ADV", "CCONJ", "CCONJ", "PUNCT", "PUNCT", "NEVER-SEEN"]
tagged = st.lists(st.sampled_from(TAGS), min_size=1, max_size=12).map(
    lambda tags: [(f"w{i}", tag) for i, tag in enumerate(tags)]
)


@pytest.fixture(scope="module")
def parser(sample_run):
    return Parser.load(sample_run, device="cpu")


def assert_projective_tree(heads):
    assert Sentence(["w"] * len(heads), [], written_heads=list(map(str, heads))).tree().count(0) == 1
    arcs = [sorted((word, head)) for word, head in enumerate(heads, 1)]
    assert not any(a < c < b < d for a, b in arcs for c, d in arcs)


def test_the_contract(parser):
    (parse,) = parser.parse([DOGS])
    assert (parse.heads, parse.complete, parse.words) == ([2, 0], True, ["Dogs", "bark"])
    assert [str(leaf.category) for leaf in parse.derivation.leaves()] == parse.categories
    assert -inf < parse.log_prob < 0
    assert "Dogs" in str(parse) and "<svg" in parse._repr_html_()


def test_the_parser_needs_no_hydra(sample_run):
    program = (
        f"import sys, hdpccg; hdpccg.Parser.load({str(sample_run)!r}).parse([{DOGS}]); sys.exit('hydra' in "
        "sys.modules or 'omegaconf' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


@pytest.mark.parametrize("content_heads", [False, True])
@pytest.mark.parametrize("scheme", COORDINATION_SCHEMES)
def test_compiled_arcs_match_their_slow_twin_and_form_a_tree(parser, scheme, content_heads):
    model = parser._decoder.model
    conventions = replace(model.conventions, coordination=scheme, content_heads=content_heads)
    parser = Parser(InducedDecoder(replace(model, conventions=conventions), Engine.choose("cpu")))

    @given(st.lists(tagged, min_size=5, max_size=10))
    def check(sentences):
        for tokens, parse in zip(sentences, parser.parse(sentences), strict=True):
            assert [(leaf.word, leaf.tag) for leaf in parse.derivation.leaves()] == tokens
            assert [str(leaf.category) for leaf in parse.derivation.leaves()] == parse.categories
            ranks = [RANKS.get(tag, CONTENT_WORD) for _, tag in tokens] if content_heads else None
            heads, links = dependency_arcs(parse.derivation, scheme, ranks)
            assert parse.heads == heads
            forms = [*model.vocabulary.forms, ""]
            words = [
                Word(tag, "" if tag == "PUNCT" else forms[model.vocabulary.type_of(word, tag)], leaf.category)
                for (word, tag), leaf in zip(tokens, parse.derivation.leaves(), strict=True)
            ]
            arcs = enumerate(zip(links, words, heads, strict=True), 1)
            assert parse.labels == [relation(link, word, words[head - 1], at > head) for at, (link, word, head) in arcs]
            assert_projective_tree(parse.heads)

    check()


@given(st.lists(tagged, min_size=2, max_size=4))
def test_back_ends_and_batches_agree(sample_run, parser, sentences):
    alone = [parser.parse([tokens])[0] for tokens in sentences]
    together = Parser.load(sample_run, "cpu", backend="torch").parse(sentences)
    assert [(p.derivation, p.log_prob) for p in together] == [(p.derivation, p.log_prob) for p in alone]


def test_an_unseen_tag_leaves_the_fragments_around_it(parser):
    broken, whole = parser.parse([[("the", "DET"), *DOGS, ("?", "NEVER-SEEN")], [("the", "DET"), *DOGS]])
    assert (broken.complete, broken.log_prob, whole.complete) == (False, -inf, True)
    assert (broken.heads, broken.categories) == ([*whole.heads, 3], [*whole.categories, "X"])


def test_odd_sentences(parser):
    empty, marks, word, huge = parser.parse(
        [[], [("!", "PUNCT")] * 3, DOGS[1:], DOGS * 2500], nbest=2, confidences=True
    )
    assert (empty.heads, empty.derivation, empty.complete, parser.parse([])) == ([], None, False, [])
    assert (marks.heads, marks.complete, word.heads, word.complete) == ([0, 1, 1], False, [0], True)
    assert (huge.heads, huge.complete, len(huge.nbest), set(huge.confidences)) == ([0] + [1] * 4999, False, 1, {0})


def test_confidences_are_sums_over_all_parses(parser):
    (best,) = parser.parse([[*DOGS, (".", "PUNCT")]], nbest=1000, confidences=True)
    parses = best.nbest
    assert 2 < len(parses) == len({parse.derivation for parse in parses}) < 1000
    assert parses[0].derivation == parser.parse([zip(best.words, best.tags, strict=True)])[0].derivation
    assert [parse.log_prob for parse in parses] == sorted((parse.log_prob for parse in parses), reverse=True)
    total = sum(exp(parse.log_prob) for parse in parses)
    for parse in parses[:3]:
        expected = [
            sum(exp(p.log_prob) for p in parses if p.categories[i] == category) / total
            for i, category in enumerate(parse.categories)
        ]
        assert parse.confidences == pytest.approx(expected, abs=1e-5)


def test_threads_may_share_a_parser(parser):
    sentences = [DOGS * (1 + number % 5) for number in range(200)]
    with ThreadPoolExecutor(4) as pool:
        outcomes = list(pool.map(lambda _: [parse.heads for parse in parser.parse(sentences)], range(8)))
    assert outcomes == [[parse.heads for parse in parser.parse(sentences)]] * 8


def test_stanza_and_spacy_documents_are_taken_as_they_are(parser):
    words = [SimpleNamespace(text=word, upos=tag, xpos="NN", pos_=tag, tag_="NN") for word, tag in DOGS]
    stanza = SimpleNamespace(sentences=[SimpleNamespace(words=words)] * 2)
    spacy = SimpleNamespace(vocab=None, sents=[words] * 2, has_annotation=lambda _: True)
    for given_input, count in ((stanza, 2), (spacy, 2), ([stanza, spacy], 4), (stanza.sentences, 2)):
        assert [(parse.tags, parse.heads) for parse in parser.parse(given_input)] == [
            (["NOUN", "VERB"], [2, 0])
        ] * count


@pytest.mark.parametrize(
    ("sentences", "message"),
    [
        ("Dogs bark", "use parse_text"),
        (["Dogs bark"], "pairs"),
        (DOGS, "pairs"),
        ([[("a", None)]], "must be strings"),
        (3, "not int"),
    ],
)
def test_untagged_input_is_explained(parser, sentences, message):
    with pytest.raises(InputError, match=message):
        parser.parse(sentences)
