import gzip
import json
import re
import shutil
import subprocess
from html import unescape
from xml.etree import ElementTree

import nltk
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SAMPLE, validate

from hdpccg import Derivation
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.settings import InputFormat, Reading
from hdpccg.corpus.writers import WITH_DERIVATION, WRITERS
from hdpccg.grammar.categories import parse_category
from hdpccg.grammar.combinators import combine
from hdpccg.grammar.derivations import glue

NOT_FOR_CCG = {"udf", "lfg", "triples"}
AWKWARD = ["(", "<", "&", "%", "\\", ")", "a b", "#", "_", "[", "{}", "$^~", "<b>", '"', "1\\/2", "--"]
RECORDS = [
    {"words": AWKWARD, "tags": ["DET", "NOUN", "VERB", "DET", "NOUN", "CCONJ", "NOUN", "PUNCT"] * 2},
    {"words": ["...", "!"], "tags": ["PUNCT", "PUNCT"]},
    {"words": ["big", "and", "small", "dogs", "bark", "?"], "tags": ["ADJ", "CCONJ", "ADJ", "NOUN", "VERB", "UNSEEN"]},
]
WORDS = [AWKWARD, *(record["words"] for record in RECORDS)]  # with nbest=2, only the first has two parses


@pytest.fixture(scope="module")
def parsed(hdpccg, sample_run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("parsed")
    (folder / "input").write_text("".join(json.dumps(record) + "\n" for record in RECORDS))

    def parse(form, *settings):
        hdpccg.ok(
            "parse",
            f"checkpoint={sample_run}",
            f"input={folder}/input",
            f"output={folder}/out.{form}",
            f"format={form}",
            "nbest=2",
            *settings,
        )
        return folder / f"out.{form}"

    return parse


@pytest.mark.parametrize("form", ["conllu", "conllx", "auto", "penn", "jsonl", "columns"])
def test_awkward_words_read_back(parsed, form):
    assert [sentence.words for sentence in read_sentences(parsed(form))] == WORDS


@pytest.mark.parametrize("form", sorted(WITH_DERIVATION - NOT_FOR_CCG - {"parg"}))  # PARG has no n-best lists
@pytest.mark.parametrize("source", ["jsonl", "auto"])
def test_converting_a_parse_equals_parsing(hdpccg, parsed, source, form):
    if source == "auto" and form in ("jsonl", "svg"):
        pytest.skip("AUTO holds no dependency heads")
    assert hdpccg.ok("convert", f"input={parsed(source)}", f"format={form}").out == parsed(form).read_text()


def test_conllu_marks_ranks_and_incomplete_parses(hdpccg, parsed):
    path = parsed("conllu", "confidences=true")
    sentences = list(read_sentences(path))
    assert [(each.rank, each.complete) for each in sentences] == [(1, True), (2, True), (1, False), (1, False)]
    assert len(set(re.findall(r"sent_id = .*", path.read_text()))) == 4
    assert all(0 < value <= 1 for value in sentences[0].confidences)
    assert hdpccg.ok("convert", f"input={path}", "format=conllu").out == path.read_text()


def test_nltk_loads_the_brackets(parsed):
    trees = [nltk.Tree.fromstring(line) for line in parsed("penn").read_text().splitlines()]
    assert [len(tree.leaves()) for tree in trees] == list(map(len, WORDS))
    assert trees[0].leaves()[:6] == ["-LRB-", "<", "&", "%", "\\", "-RRB-"]


def test_depccg_loads_the_auto_file(parsed):
    from depccg.tools.reader import read_auto

    trees = [result.tree for result in read_auto(str(parsed("auto")))]
    assert [len(tree.leaves) for tree in trees] == list(map(len, WORDS))
    assert [leaf.word for leaf in trees[0].leaves][:4] == ["-LRB-", "-LAB-", "&", "%"]


def test_svg_is_xml_with_the_words_as_text(parsed):
    texts = [
        each.text
        for each in ElementTree.parse(parsed("svg")).iter("{http://www.w3.org/2000/svg}text")
        if each.get("font-size") == "16"
    ]
    assert texts == [word for words in WORDS for word in words]


def test_latex_escapes_what_tex_would_obey(parsed):
    text = parsed("latex").read_text()
    assert r"{(} & {\textless{}} & {\&} & {\%} & {\textbackslash{}} & {)} & {a b} & {\#} & {\_} & {[} & {\{\}}" in text


@pytest.mark.skipif(not (shutil.which("xelatex") and shutil.which("pdftotext")), reason="needs xelatex and pdftotext")
def test_latex_compiles(parsed):
    path = parsed("latex")
    subprocess.run(["xelatex", "-halt-on-error", path.name], cwd=path.parent, check=True, capture_output=True)
    text = subprocess.run(
        ["pdftotext", "-raw", path.with_suffix(".pdf"), "-"], check=True, capture_output=True, text=True
    ).stdout
    assert "".join(AWKWARD).replace(" ", "") in "".join(text.split())


def test_text_is_drawn_in_columns():
    dogs, bark = (
        Derivation(parse_category("N"), word="犬達", tag="NOUN"),
        Derivation(parse_category(r"S\N"), word="bark", tag="V"),
    )
    tree = Derivation.by_rule(next(combine(dogs.category, bark.category, "none")), dogs, bark)
    drawn = "".join(WRITERS["text"]([Sentence(["犬達", "bark"], ["NOUN", "V"], derivation=tree)]))
    assert drawn.splitlines() == [
        "# sentence 1",
        "犬達  bark",
        "NOUN   V",
        "----  ----",
        " N    S\\N",
        "---------<",
        "    S",
        "",
    ]


@pytest.mark.parametrize("form", sorted(WRITERS.keys() - NOT_FOR_CCG))
def test_a_tree_1200_deep_is_written(tmp_path, form):
    tree, modifier = (
        Derivation(parse_category("N"), word="dog", tag="NOUN"),
        Derivation(parse_category("N/N"), word="big", tag="ADJ"),
    )
    rule = next(combine(modifier.category, tree.category, "none"))
    for _ in range(1200):
        tree = Derivation.by_rule(rule, modifier, tree)
    sentence = Sentence.of_derivation(tree, "<input>", 0)
    sentence.written_heads = ["1201"] * 1200 + ["0"]
    text = "".join(WRITERS[form]([sentence]))
    assert unescape(text).count("ADJ" if form == "tags" else "big") >= 1200
    if form in ("auto", "jsonl"):
        (tmp_path / "deep").write_text(text)
        assert next(read_sentences(tmp_path / "deep")).derivation == tree


words = st.text("aZ1é犬ب/|\\()<>[]{}#_&%\"'=-.,  \u2028", min_size=1, max_size=5).filter(
    lambda word: word == word.strip()
)
tokens = st.lists(st.tuples(words, st.sampled_from(["NOUN", "VERB", "PRP$", "$(", ","])), min_size=1, max_size=5)


@pytest.mark.parametrize("form", ["conllu", "conllx", "columns", "slash", "pipe", "tags", "penn", "jsonl", "auto"])
@given(corpus=st.lists(tokens, min_size=1, max_size=3))
def test_round_trip(tmp_path, form, corpus):
    sentences = []
    for pairs in corpus:
        pairs = [(word.replace(" ", "_") if form in ("slash", "pipe") else word, tag) for word, tag in pairs]
        tree = glue([Derivation(parse_category(r"(S\N)/N"), word=word, tag=tag) for word, tag in pairs], 0)
        sentences.append(
            Sentence(
                *map(list, zip(*pairs, strict=True)), written_heads=list(map(str, range(len(pairs)))), derivation=tree
            )
        )
    (tmp_path / "file").write_text("".join(WRITERS[form](sentences)), "utf-8")
    read = read_sentences(tmp_path / "file", Reading(InputFormat["ccgbank" if form == "auto" else form]))
    for found, expected in zip(read, sentences, strict=True):
        assert found.words == (expected.tags if form == "tags" else expected.words)
        assert (found.fine_tags or found.tags) == expected.tags
        assert found.written_heads == (
            expected.written_heads if form in ("conllu", "conllx", "columns", "jsonl") else None
        )
        assert found.derivation == (expected.derivation if form in ("jsonl", "auto") else None)


def test_a_format_that_cannot_hold_a_word_says_so(hdpccg, parsed):
    assert "jsonl:1: 'a b' holds a space" in hdpccg.error("convert", f"input={parsed('jsonl')}", "format=slash")
    assert "needs a derivation" in hdpccg.error("convert", f"input={SAMPLE}", "format=auto")


def test_parses_of_the_sample_pass_the_ud_validator(hdpccg, sample_run, tmp_path):
    hdpccg.ok("parse", f"checkpoint={sample_run}", f"input={SAMPLE}", f"output={tmp_path}/out.conllu", "nbest=2")
    validate(tmp_path / "out.conllu")


def test_a_parse_drops_the_enhanced_graph_of_its_input(hdpccg, sample_run):
    rows = [
        "1 Dogs dog NOUN _ _ 2 nsubj 2:nsubj _",
        "2 bark bark VERB _ _ 0 root 0:root _",
        "2.1 bark bark VERB _ _ _ _ 2:conj _",
    ]
    given = "".join(row.replace(" ", "\t") + "\n" for row in rows)
    assert hdpccg.ok("convert", "input=-", "format=conllu", stdin=given.encode()).out == given + "\n"
    out = hdpccg.ok("parse", f"checkpoint={sample_run}", "input=-", stdin=given.encode()).out
    assert [line.split("\t")[2::6] for line in out.splitlines() if "\t" in line] == [["dog", "_"], ["bark", "_"]]


CONJOINED = (
    r"(<T S[dcl] 1 2> (<L NP $ $ $ NP>) (<T S[dcl]\NP 0 2> (<L S[dcl]\NP VBD VBD -LCB-a-RCB- S[dcl]\NP>) "
    r"(<T S[dcl]\NP[conj] 1 2> (<L , , , , ,>) (<L S[dcl]\NP VBD VBD fell S[dcl]\NP>) ) ) )"
)


@pytest.mark.parametrize(
    "given", [CONJOINED, CONJOINED.replace(r"S[dcl]\NP[conj]", r"(S[dcl]\NP)[conj]").replace("-LCB-a-RCB-", "{a}")]
)
def test_auto_is_in_ccgbanks_notation(hdpccg, given):
    assert hdpccg.ok("convert", "input=-", "format=auto", stdin=given.encode()).out.splitlines()[1] == CONJOINED


def test_penn_tags_go_to_xpos_and_pass_the_validator(hdpccg, tmp_path):
    hdpccg.ok("convert", "input=-", "format=conllu", f"output={tmp_path}/out", stdin=CONJOINED.encode())
    validate(tmp_path / "out")
    (sentence,) = read_sentences(tmp_path / "out")
    assert (sentence.tags, sentence.fine_tags) == (["SYM", "VERB", "PUNCT", "VERB"], ["$", "VBD", ",", "VBD"])
    assert sentence.labels == ["dep", "root", "punct", "dep"]


def test_ewt_keeps_its_annotation_stays_valid_and_scores_as_ud_does(hdpccg, sample_run, shared, tmp_path):
    from udtools import udeval

    gold, out = tmp_path / "gold.conllu", tmp_path / "out.conllu"
    source = shared / "data/ud/English-EWT/en_ewt-ud-test.conllu.gz"
    hdpccg.ok("convert", f"input={source}", f"output={gold}", "format=conllu")
    assert gold.read_bytes() == gzip.decompress(source.read_bytes())
    hdpccg.ok("parse", f"checkpoint={sample_run}", f"input={source}", f"output={out}")

    def unpredicted(path):
        text = re.sub(r"(?m)^# (complete|log_prob) = .*\n|\|Cat=.*", "", path.read_text())
        text = re.sub(r"(?m)^\d+\.\d.*\n", "", text).replace("\tCat=", "\t_\0")
        return re.sub(r"(?m)^((?:[^\t\n]*\t){6})[^\t]*\t[^\t]*\t[^\t]*", r"\1", text).split("\n")

    assert [line.partition("\0")[0] for line in unpredicted(out)] == unpredicted(gold)
    validate(out)
    ours = json.loads(hdpccg.ok("evaluate", f"gold={gold}", f"predicted={out}", "punctuation=true", "format=json").out)
    theirs = udeval.evaluate(udeval.load_conllu_file(str(gold)), udeval.load_conllu_file(str(out)))
    assert ours["directed"] == pytest.approx(100 * theirs["UAS"].f1)
