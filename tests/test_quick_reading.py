"""The quick ways through CoNLL-U, against reading it a line and a sentence at a time."""

import json
from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import SAMPLE

import hdpccg
from hdpccg.corpus import cache
from hdpccg.corpus.flat_trees import checked_trees, heads_over_words, written_heads
from hdpccg.corpus.packed import Packing
from hdpccg.corpus.packing import pack, pack_scanned
from hdpccg.corpus.readers import conll, conll_scan
from hdpccg.corpus.sentence import Sentence, without_punctuation
from hdpccg.corpus.settings import InputFormat, Reading
from hdpccg.corpus.tagging import Tagging
from hdpccg.corpus.tagsets import BUILT_IN
from hdpccg.corpus.vocabulary import HYPHEN, PUNCTUATION, codes_of_kept_tokens, encoded
from hdpccg.decoding.parse import parsed_sentence
from hdpccg.errors import InputError

TEXT = """# sent_id = 1
# text = Don't go, New York.
1-2\tDon't\t_\t_\t_\t_\t_\t_\t_\t_
1\tDo\tdo\tAUX\tVB\tMood=Imp\t3\taux\t_\t_
2\tn't\tnot\tPART\tRB\t_\t3\tadvmod\t_\t_
3\tgo\tgo\tVERB\tVB\tVerbForm=Inf\t0\troot\t_\tSpaceAfter=No
3.1\tgo\tgo\tVERB\tVB\t_\t_\t_\t3:conj\t_
4\t,\t,\tPUNCT\t,\t_\t3\tpunct\t_\t_
5\tNew York\tNew York\tPROPN\tNNP\t_\t4\tvocative\t_\t_

1\t2\t2\tNUM\tCD\t_\t2\tnummod\t_\t_
2\tétés\tété\tNOUN\tNNS\tCase=Nom\t0\troot\t_\t_

# sent_id = 3
1\t#\t#\tSYM\t#\t_\t_\t_\t_\t_
"""
PIECES = [
    "",
    "\t",
    "\n",
    "\n\n",
    " ",
    "_",
    "#",
    "# sent_id = 9\n",
    "0",
    "1",
    "2",
    "1-2",
    "99999",
    "\r",
    "\ufeff",
    "\x01",
]
DAMAGE = st.lists(st.tuples(st.integers(0, len(TEXT)), st.integers(0, 3), st.sampled_from(PIECES)), max_size=3)
PACKING = Packing(word_classes=("NOUN",), min_count=1, marks=True, features=True, ending_length=2, keeps_text=True)
UD = Tagging(BUILT_IN["ud"], fine=False)


def damaged(changes):
    text = TEXT
    for place, removed, piece in changes:
        text = text[:place] + piece + text[place + removed :]
    return text


def outcome(work):
    try:
        return work()
    except InputError as error:
        return str(error).partition(": ")[2]


def contents(corpus):
    arrays = corpus.sequences.codes, corpus.sequences.weights, corpus.gold.sequence, corpus.gold.heads, corpus.text
    return corpus.sequences.vocabulary, json.dumps(vars(corpus.summary)), [each.tolist() for each in arrays]


@settings(max_examples=500)
@given(DAMAGE)
@example([(TEXT.index("\n\n") + 1, 0, " ")])
def test_whole_blocks_read_as_single_lines_do(changes):
    lines = list(enumerate(damaged(changes).split("\n"), 1))

    slowly = outcome(lambda: list(conll._line_by_line(lines, "text")))
    assert outcome(lambda: list(conll.sentences(lines, "text"))) == slowly


def test_a_file_with_no_blank_line_is_read_a_sentence_at_a_time():
    row = "1\tHi\t_\tINTJ\t_\t_\t0\troot\t_\t_"
    lines = iter(enumerate([row] * 5000, 1))
    sentences = conll.sentences(lines, "text")
    assert next(sentences).words == ["Hi"] and next(lines)[0] < 2000
    assert len(list(sentences)) == 4998


@settings(max_examples=500)
@given(DAMAGE, st.booleans())
def test_a_scan_gives_what_the_reader_does_or_gives_up(tmp_path_factory, changes, fine):
    path = tmp_path_factory.getbasetemp() / "scanned.conllu"
    path.write_bytes(damaged(changes).encode())
    tagging = Tagging(BUILT_IN["penn" if fine else "ud"], fine)
    try:
        scanned = pack_scanned(conll_scan.scan(str(path), Reading(InputFormat.conllu)), tagging, PACKING)
    except conll_scan.Irregular:
        assert changes
    else:
        assert contents(scanned) == contents(pack(hdpccg.read(path, format="conllu"), tagging, PACKING))


@pytest.mark.parametrize("saved_as", [{}, {"encoding": "utf-8-sig", "newline": "\r\n"}], ids=["unix", "windows"])
@pytest.mark.parametrize("flaw", ["", "1 Hi _ INTJ _ _ 0 root _ _\n\n"])
def test_a_large_file_is_scanned_in_blocks_unless_it_has_a_flaw(tmp_path, monkeypatch, flaw, saved_as):
    path = tmp_path / "large.conllu"
    cycle = "1\tHi\t_\tINTJ\t_\t_\t1\troot\t_\t_\n\n"
    path.write_text(SAMPLE.read_text() * 4 + cycle + flaw, **saved_as)
    expected = pack(hdpccg.read(path), UD, PACKING)
    slow_reads = []
    monkeypatch.setattr(conll_scan, "_BLOCK", 100_000)
    monkeypatch.setattr(cache, "pack", lambda *arguments: slow_reads.append(1) or pack(*arguments))
    found = cache.load_corpus(path, Reading(), None, PACKING, tmp_path)
    assert contents(found) == contents(expected) and len(slow_reads) == bool(flaw)
    assert f"large.conllu:{4 * SAMPLE.read_text().count(chr(10)) + 1}: the heads form" in found.summary.warnings[0]


HEADS = st.lists(st.sampled_from(["0", "0", "1", "2", "3", "02", "_", "x"]), min_size=1, max_size=4)


@given(st.lists(HEADS, min_size=1, max_size=8), st.randoms())
def test_flat_trees_are_each_sentences_own(corpus, random):
    sentences = [Sentence(heads, heads, written_heads=heads) for heads in corpus]
    sizes, errors = np.array(list(map(len, corpus))), []
    heads, has_tree = checked_trees(written_heads(sentences), sizes, sentences.__getitem__, errors.append)
    trees = [outcome(sentence.tree) for sentence in sentences]
    assert has_tree.tolist() == [isinstance(tree, list) for tree in trees]
    assert len(errors) == sum(isinstance(tree, str) for tree in trees)
    trees = [tree if isinstance(tree, list) else [0] * size for tree, size in zip(trees, sizes, strict=True)]
    is_word = [[random.random() < 0.7 for _ in tree] for tree in trees]
    expected = [head for pair in zip(trees, is_word, strict=True) for head in without_punctuation(*pair)]
    assert heads_over_words(heads, np.concatenate(is_word), sizes).tolist() == expected


@given(st.lists(st.lists(st.sampled_from([0, 7, PUNCTUATION, HYPHEN]), max_size=5), max_size=6), st.booleans())
def test_flat_codes_are_each_sentences_own(corpus, marks):
    types = np.array([each for sentence in corpus for each in sentence], np.int64)
    codes = codes_of_kept_tokens(types, np.array(list(map(len, corpus)), np.int64), marks)
    assert codes.tolist() == [code for sentence in corpus for code in encoded(sentence, marks)]


def test_a_parse_keeps_every_field_that_it_does_not_replace(sample_run):
    (parse,) = hdpccg.Parser.load(sample_run).parse([next(hdpccg.read(SAMPLE))])
    parse._source = replace(parse._source, **{field.name: object() for field in fields(Sentence)})
    result = parsed_sentence(parse)
    replaced = {
        each.name for each in fields(Sentence) if getattr(result, each.name) is not getattr(parse._source, each.name)
    }
    of_analysis = "written_heads own_labels categories derivation confidences log_prob complete rank formalism phrases"
    assert replaced == {*of_analysis.split(), "reconstructed", "dependencies", "brackets"}
