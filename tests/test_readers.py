import bz2
import gzip
import json
import lzma
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hdpccg import InputError
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.settings import InputFormat, Reading
from hdpccg.corpus.tagsets import BUILT_IN, load_tagset
from hdpccg.corpus.text import read_lines

EXPECTED = [
    [("Søren", "PROPN"), ("spiste", "VERB"), ("1/2", "NUM"), ("æble", "NOUN"), (".", "PUNCT")],
    [("#", "SYM"), ("står", "VERB"), ("før", "ADP"), ("_", "SYM")],
]
HEADS = [[2, 0, 4, 2, 2], [2, 0, 4, 2]]


def _rows(template):
    return "".join(
        "".join(
            template.format(i, *token, head) + "\n"
            for i, (token, head) in enumerate(zip(tokens, heads, strict=True), 1)
        )
        + "\n"
        for tokens, heads in zip(EXPECTED, HEADS, strict=True)
    )


def _lines(token, line="{}"):
    return "".join(line.format(" ".join(token.format(*each) for each in tokens)) + "\n" for tokens in EXPECTED)


SAMPLES = {
    "conllu": "# sent_id = 1\n" + _rows("{0}\t{1}\t_\t{2}\t_\t_\t{3}\tdep\t_\t_"),
    "conllx": _rows("{0}\t{1}\t_\t{2}\t{2}\t_\t{3}\tdep\t{3}\tdep"),
    "columns": _rows("{1}\t{2}\t{3}"),
    "two columns": _rows("{1}\t{2}"),
    "slash": _lines("{0}/{1}"),
    "pipe": _lines("{0}|{1}"),
    "tags": _lines("{1}"),
    "penn": _lines("\n  ({1} {0})", "( (S (NP-SBJ (-NONE- *T*-1)) {}) )"),
    "jsonl": "".join(
        json.dumps({"words": [w for w, _ in s], "tags": [t for _, t in s]}, ensure_ascii=False) + "\n" for s in EXPECTED
    ),
    "jsonl pairs": "".join(json.dumps(tokens, ensure_ascii=False) + "\n" for tokens in EXPECTED),
    "ccgbank": "".join(
        "ID=1\n"
        + "".join(f"(<T N 0 2> (<L N {t} {t} {w} N>) " for w, t in s[:-1])
        + "(<L N {1} {1} {0} N>)".format(*s[-1])
        + " )" * (len(s) - 1)
        + "\n"
        for s in EXPECTED
    ),
}
SAVED_AS = {
    "clean": str.encode,
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "trailing blanks": lambda text: text.replace("\n", " \t\n").encode(),
    "many blank lines": lambda text: ("\n\n" + text.replace("\n\n", "\n\n\n\n") + "\n\n").encode(),
    "no line end": lambda text: text.rstrip().encode(),
    "title": lambda text: ("My corpus, second draft\n" + text).encode(),
    "title and gap": lambda text: ("Corpus\n\n" + text).encode(),
    "spaces": lambda text: text.replace("\t", "  ").encode(),
    "lower-case tags": lambda text: re.sub(
        r"PROPN|VERB|NUM|NOUN|PUNCT|SYM|ADP", lambda tag: tag[0].lower(), text
    ).encode(),
    "gz": lambda text: gzip.compress(text.encode()),
    "bz2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode("utf-16")),
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("readers") / "corpus"

    def read_content(content, **reading):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return list(read_sentences(path, Reading(**reading)))

    return read_content


@pytest.mark.parametrize("saved_as", SAVED_AS)
@pytest.mark.parametrize("form", SAMPLES)
def test_every_format_as_people_save_it(read, caplog, form, saved_as):
    sentences = read(SAVED_AS[saved_as](SAMPLES[form]))
    assert [list(map(BUILT_IN["ud"].canonical, each.tags)) for each in sentences] == [
        [tag for _, tag in each] for each in EXPECTED
    ]
    assert form == "tags" or [each.words for each in sentences] == [[word for word, _ in each] for each in EXPECTED]
    assert [each.tree() for each in sentences] == (HEADS if form in ("conllu", "conllx", "columns") else [None, None])
    assert ("title line" in caplog.text) == saved_as.startswith("title")


def test_a_no_break_space_parts_tokens_only_after_a_tag(read):
    assert read("10\xa0000/NUM dogs/NOUN\xa0bark/VERB\n")[0].words == ["10\xa0000", "dogs", "bark"]


def test_conllu_in_full(read):
    first, second = read(
        "# text = du New "
        "York\n1-2\tdu\t_\t_\t_\t_\t_\t_\t_\t_\n1\tde\t_\tADP\tIN\t_\t_\t_\t_\t_\n2\tle\t_\tDET\tDT\t_\t_\t_\t_\t_\n"
        "2.1\tgone\t_\tVERB\t_\t_\t_\t_\t_\t_\n3\tNew "
        "York\t_\tPROPN\tNNP\t_\t_\t_\t_\t_\n1\tNext\t_\t_\tJJ\t_\t0\troot\t_\t_\n"
    )
    assert (first.words, first.fine_tags, first.tree(), first.lines) == (
        ["de", "le", "New York"],
        ["IN", "DT", "NNP"],
        None,
        [3, 4, 6],
    )
    assert (second.tags, second.tree()) == (["JJ"], [0])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Příliš žluťoučký kůň úpěl", "cp1250"),
        ("Zażółć gęślą jaźń", "iso8859-2"),
        ("Größere Äpfel für mich", "cp1252"),
        ("Вчера вечером мы долго гуляли по старому городу и говорили о новой работе", "cp1251"),
        ("昨日 の 夜 私たち は 古い 町 を 長い 間 歩き ながら 新しい 仕事 について 話し ました", "cp932"),
    ],
)
def test_code_pages_that_the_text_settles(read, caplog, text, encoding):
    (sentence,) = read("".join(f"{word}\tNOUN\n" for word in text.split()).encode(encoding))
    assert sentence.words == text.split() and "data.encoding=" in caplog.text


def test_an_ambiguous_code_page_asks_for_the_option(read):
    content = "ok\tNOUN\nkøe\tNOUN\n".encode("cp1252")  # or Czech kře
    with pytest.raises(InputError, match=r"corpus:2: .*ambiguous; set data.encoding=.*cp1252 or cp1250"):
        read(content)
    assert read(content, encoding="cp1252")[0].words == ["ok", "køe"]


def test_line_ends_and_characters_split_across_blocks(tmp_path):
    lines = ["ø" * (number % 7) + "x" for number in range(60_000)]
    for encoding in ("utf-8", "utf-16"):
        (tmp_path / "big").write_bytes("\r\n".join(lines).encode(encoding))
        assert list(read_lines(str(tmp_path / "big"))) == list(enumerate(lines, 1))


CONLL = "1\ta\t_\tDET\t_\t_\t{}\t_\t_\t_\n2\tb\t_\tNOUN\t_\t_\t{}\t_\t_\t_\n3\tc\t_\tVERB\t_\t_\t0\t_\t_\t_\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "corpus: the file is empty"),
        ("# only a comment\n", "holds no sentence"),
        (bytes(range(256)) * 9, "corpus:1: this is a binary file"),
        (gzip.compress(b"a/DET\n" * 999, mtime=0)[:-9], "cut short or damaged"),
        ("a/DET ø/NOUN\n".encode() * 3 + b"\xff/NOUN\n", "corpus:4: byte 0xff is not valid utf-8"),
        ("The dog barks.\nIt is loud.\n", "(?s)corpus:1: .*needs a tagger.*stanza.*spacy"),
        ("1\tdog\t_\t_\t_\t_\t_\t_\t_\t_\n", "corpus:1: .*needs a tagger"),
        ('{"text": "The dog barks."}\n', "corpus:1: .*needs a tagger"),
        ('[\n  {\n    "words": ["a"],\n', "corpus:1: this is one JSON document"),
        ("a\tDET b\tNOUN c\tVERB\n", "corpus:1: cannot tell the format"),
        ("# sent_id = 1\n\n# sent_id = 2\n" + CONLL.format(2, 3), "corpus:3: the sentence before this one has"),
        ("NC VA\nNC VA NC XP\n", "corpus:1: .*data.format=tags"),
        (CONLL.format(2, 9), "corpus:2: head 9 is out of range"),
        (CONLL.format(2, 1), "corpus:1: the heads form a cycle"),
        (CONLL.format(2, "x"), "corpus:2: .*not a number"),
        (CONLL.format(2, 3).replace("2\tb", "5\tb"), "corpus:2: expected word number 2"),
        (CONLL.format(2, 3).replace("1\ta\t_", "1\ta"), "corpus:1: expected 10 columns, found 9"),
        (CONLL.format(2, 3).replace("\tb", "\tNew York").replace("\t", " "), "corpus:2: .*ambiguous; put tabs"),
        ("a\tDET\t2\nb\tNOUN\n", "corpus:2: expected word, tag and head"),
        ("a/DET b/NOUN\nc/DET d e/NOUN\n", "corpus:2: 'd' is not word/TAG"),
        ("(S (DT a) (NN b))\n(S (DT a)\n", "corpus:2: .*lacks 1 closing"),
        ('[["a", "DET"]]\n[["a", "DET"]\n', "corpus:2: not JSON"),
        ('{"words": ["a"], "tags": ["DET", "X"]}\n', "corpus:1: .*2 entries for 1 words"),
        ("a/DET " * 300_000, "corpus:1: the line is longer than 1,000,000"),
        ("(S " * 20_000, "corpus:1: .*more than 10,000 deep"),
        ("[" * 100_000, "corpus:1: .*nested too deeply"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_bad_input_names_the_file_the_line_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        for sentence in read(content):
            sentence.tree()


def test_a_tree_1200_deep(read):
    (sentence,) = read("(S (NN a) " * 1200 + "(NN b)" + ")" * 1200)
    assert sentence.words == ["a"] * 1200 + ["b"]


@settings(max_examples=600)
@given(
    st.sampled_from(list(SAMPLES.values())),
    st.lists(
        st.tuples(
            st.integers(0, 400),
            st.integers(0, 12),
            st.binary(max_size=3) | st.text('()[]{}"\t\n /|_#1-.,:', max_size=3).map(str.encode),
        ),
        min_size=1,
        max_size=4,
    ),
    st.sampled_from([InputFormat.auto] * 9 + list(InputFormat)),
)
def test_damaged_input_is_read_or_explained(read, sample, edits, form):
    content = sample.encode()
    for place, removed, inserted in edits:
        place %= len(content) + 1
        content = content[:place] + inserted + content[place + removed :]
    try:
        for sentence in read(content, format=form):
            assert len(sentence.tree() or sentence.words) == len(sentence.tags) == len(sentence.words) > 0
    except InputError as error:
        assert re.match(r".*corpus(:\d+)?: \S", str(error))


def test_folders_globs_and_lists(tmp_path):
    for name in ("b.conllu", "a.conllu"):
        (tmp_path / name).write_text(f"1\t{name}\t_\tNOUN\t_\t_\t0\t_\t_\t_\n")
    (tmp_path / "README.md").write_text("About this treebank")
    (tmp_path / "a.txt").write_text("Its raw text")
    for paths in (tmp_path, f"{tmp_path}/*.conllu", [tmp_path / "a.conllu", tmp_path / "b.conllu"]):
        assert [sentence.words for sentence in read_sentences(paths)] == [["a.conllu"], ["b.conllu"]]


def test_a_map_file(tmp_path):
    (tmp_path / "map").write_text("# fine tags\n#\t.\nNC NOUN\nCS\tSCONJ\nPD det -\n", "utf-16")
    assert dict(load_tagset(str(tmp_path / "map")).tags) == {
        "#": ("PUNCT", "-"),
        "NC": ("NOUN", "N"),
        "CS": ("SCONJ", "-"),
        "PD": ("DET", "-"),
    }
    (tmp_path / "map").write_text("NC NOUN\nVA VREB\n")
    with pytest.raises(InputError, match="map:2: expected a tag and then one of ADJ"):
        load_tagset(str(tmp_path / "map"))


def test_every_real_conll_file_has_the_right_counts(shared):
    paths = [path for folder in ("ud", "conll", "wsj") for path in (shared / "data" / folder).rglob("*.conll*.gz")]
    assert len(paths) > 30
    for path in paths:
        text, sentences, tokens = gzip.decompress(path.read_bytes()), 0, 0
        for sentence in read_sentences(path):
            sentences, tokens = sentences + 1, tokens + len(sentence.words)
        assert (sentences, tokens) == (len(re.findall(rb"(?m)^1\t", text)), len(re.findall(rb"(?m)^\d+\t", text))), path


def test_the_wsj_sample_reads_the_same_as_brackets_and_as_columns(shared):
    brackets, columns = (
        [each.tags for each in read_sentences(f"{shared}/data/wsj/*.{suffix}.gz")] for suffix in ("mrg", "dp")
    )
    assert len(brackets) == 3914 and brackets == columns


def test_in_plain_text_a_no_break_space_joins_only_digits(tmp_path):
    (tmp_path / "text").write_text("ten\xa0or 10\xa0000\xa0cats\n")
    (sentence,) = read_sentences(tmp_path / "text", needs_tags=False)
    assert sentence.words == ["ten", "or", "10\xa0000", "cats"]
