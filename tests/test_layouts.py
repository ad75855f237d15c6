"""Tagged text in other tools' layouts: columns, fields, separators and the markup around them."""

import logging

import pytest
from support import INPUTS

import hdpccg
from hdpccg import InputError
from hdpccg.corpus.readers.detect import detect_format

OTTERS = [("Otters", "NNS"), ("swim", "VBP"), (".", ".")]
RIVER = [("The", "DT"), ("river", "NN"), ("froze", "VBD"), (".", ".")]
FIELDS = [
    [
        {"word": "Otters", "tag": "NNS", "lemma": "otter", "chunk": "B-NP", "head": 2, "bit": "(TOP(S(NP*)"},
        {"word": "swim", "tag": "VBP", "lemma": "swim", "chunk": "B-VP", "head": 0, "bit": "(VP*)"},
        {"word": ".", "tag": ".", "lemma": ".", "chunk": "O", "head": 2, "bit": "*))"},
    ],
    [
        {"word": "The", "tag": "DT", "lemma": "the", "chunk": "B-NP", "head": 2, "bit": "(TOP(S(NP*"},
        {"word": "river", "tag": "NN", "lemma": "river", "chunk": "I-NP", "head": 3, "bit": "*)"},
        {"word": "froze", "tag": "VBD", "lemma": "freeze", "chunk": "B-VP", "head": 0, "bit": "(VP*)"},
        {"word": ".", "tag": ".", "lemma": ".", "chunk": "O", "head": 3, "bit": "*))"},
    ],
]
HEADS = [[2, 0, 2], [2, 3, 0, 3]]


def filled(template, sentence):
    return [
        template.format(id=at + 1, at=at, label="nsubj" if token["head"] else "root", **token)
        for at, token in enumerate(sentence)
    ]


def table(row, before="", after="\n", more=""):
    """`more` is added to each row of the second sentence, as a second predicate's column is."""
    first, second = FIELDS
    blocks = filled(row, first), filled(row + more, second)
    return "".join(before + "".join(f"{line}\n" for line in block) + after for block in blocks)


def lines(token, line="{}"):
    return "".join(line.format(" ".join(filled(token, sentence))) + "\n" for sentence in FIELDS)


def tabs(row):
    return row.replace(" ", "\t")


@pytest.fixture
def read(tmp_path):
    def read_text(text, **reading):
        (tmp_path / "file").write_text(text, "utf-8")
        return list(hdpccg.read(tmp_path / "file", **reading))

    return read_text


WITHOUT_HEADS = {
    "word|lemma|tag": lines("{word}|{lemma}|{tag}"),
    "word|tag|lemma": lines("{word}|{tag}|{lemma}"),
    "word|tag|chunk|entity": lines("{word}|{tag}|{chunk}|O"),
    "depccg's input": lines("{word}|{lemma}|{tag}|O|{chunk}"),
    "an empty field": lines("{word}||{tag}"),
    "empty last fields": lines("{word}|{tag}||"),
    "word/tag/lemma": lines("{word}/{tag}/{lemma}"),
    "word/tag/chunk": lines("{word}/{tag}/{chunk}"),
    "word_tag_lemma": lines("{word}_{tag}_{lemma}"),
    "word#tag": lines("{word}#{tag}"),
    "word\\tag": lines("{word}\\{tag}"),
    "OpenNMT": lines("{word}￨{lemma}￨{tag}"),
    "CoNLL 2001": table("{word} {tag} {chunk} X"),
    "CoNLL 2003": "-DOCSTART- -X- -X- O\n\n" + table("{word} {tag} {chunk} O"),
    "CoNLL 2003, German": "-DOCSTART- -X- -X- -X- O\n\n" + table("{word} {lemma} {tag} {chunk} O"),
    "CoNLL 2004": table("{word:12} {tag:6} {chunk:6} * O - (A0*A0)", more=" *"),
    "CoNLL 2005": table("{word:12} * {tag:6} {bit:14} - (A0*)", more=" *"),
    "CoNLL 2012": "#begin document (nw/a/00/a_01); part 000\n"
    + table("nw/a/00/a_01  0  {at}  {word:>9}  {tag:>4}  {bit:>12}  -  -  -  Kim  *  (ARG0*)  -", more="  *")
    + "#end document\n",
    "CoreNLP without a parser": table(tabs("{id} {word} {lemma} {tag} O _ _")),
    "a number before each word": table(tabs("{id} {word} {tag}")),
    "numbers and no blank lines": table(tabs("{id} {word} {tag}"), after=""),
    "the tag first": table(tabs("{tag} {word}")),
    "word, lemma, tag": table(tabs("{word} {lemma} {tag}")),
    "every field in quotes": table(tabs('"{word}" "{tag}" "{lemma}" "{chunk}"')),
    "an empty column": table("{word}\t\t{tag}"),
    "some empty lemmas": table(tabs("{word} {lemma} {tag}")).replace("\tswim\t", "\t\t"),
    "no blank lines": table(tabs("{word} {tag} {lemma}"), after=""),
    "MeCab's EOS": table(tabs("{word} {tag}"), after="EOS\n"),
    "a header row": "lemma\tform\tpos\n" + table(tabs("{lemma} {word} {tag}")),
    "a vertical file's header": "<!-- #vrt positional-attributes: lemma word pos -->\n<text>\n"
    + table(tabs("{lemma} {word} {tag}"), "<sentence>\n", "</sentence>\n"),
    "CoNLL-U Plus without ID": "# global.columns = XPOS FORM\n" + table(tabs("{tag} {word}")),
    "glue and names": '<?xml version="1.0"?>\n<doc title="a > b">\n'
    + table(tabs("{word} {tag} {lemma}") + "\n<g/>", "<s>\n<name>\n", "</name>\n</s>\n"),
    "a comment before each table": table("{word} {tag} {chunk}", "# the next one\n"),
    "%% comments": "%% from a tagger\n%% version 2\n" + table(tabs("{word} {tag}")),
    "comments among lines": "# tagged in 1999, see http://example.org/a\n" + lines("{word}/{tag}", "# id = 1\n{}"),
    "a block comment": "/*\nThe licence of this corpus.\n*/\n" + lines("{word}_{tag}"),
    "sentences in SGML": "<DOC>\n<DATE>1/2/1999</DATE>\n" + lines("{word}/{tag}", "<s id=1> {} </s>") + "</DOC>\n",
    "SGML on lines of its own": lines("{word}_{tag}", "<S ID=1>\n{}\n</S>"),
    "trees in SGML": "<DOC>\n<DOCID>X1</DOCID>\n" + lines("({tag} {word})", "<S ID=1>\n( (IP {}) )\n</S>") + "</DOC>\n",
    "trees under ;; comments": ";; parsed\n;; by a program\n" + lines("({tag} {word})", "(S {})"),
    "metadata and traces": lines(
        "({tag} {word})", "( (IP-MAT (CP (C 0) (WNP-1 0)) (NP-OB1 *T*-1) {}) (METADATA (AUTHOR Kim)) (ID A,1.1))"
    ),
    "OpenNLP's chunks": "[NP Otters_NNS ] [VP swim_VBP ] ._.\n[NP The_DT river_NN ] [VP froze_VBD] ._.\n",
    "NLTK's chunks": "(S (NP Otters/NNS) swim/VBP ./.)\n(S\n  (NP The/DT river/NN)\n  froze/VBD\n  ./.)\n",
    "Penn's .pos": "*x* Title *x*\n\n=======\n\n[ Otters/NNS ]\n\nswim/VBP ./. \n[ The/DT river/NN ]\nfroze/VBD ./.\n",
    "TEI": "<TEI>\n" + lines('<w lemma="{lemma}" pos="{tag}">{word}</w>', '<s n="1">{}</s>') + "</TEI>\n",
    "TIGER": lines('<t id="t{id}" word="{word}" pos="{tag}"/>\n', '<s id="s">\n<terminals>{}</terminals></s>'),
    "CoreNLP's XML": lines(
        '<token id="{id}">\n<word>{word}</word>\n<POS>{tag}</POS>\n</token>', "<sentence><tokens>{}</tokens></sentence>"
    ),
}
WITH_HEADS = {
    "Malt-TAB": table(tabs("{word} {tag} {head} {label}")),
    "CoreNLP": table(tabs("{id} {word} {lemma} {tag} O {head} {label}")),
    "CoreNLP with an entity": table(tabs("{id} {word} {lemma} {tag} O {head} {label}")).replace("\tO\t", "\tCITY\t", 1),
    "five columns": table("{id} {word} {tag} {head} {label}"),
    "nine columns": table(tabs("{id} {word} {lemma} _ {tag} _ {head} {label} _")),
    "eleven columns": table(tabs("{id} {word} {lemma} {tag} {tag} _ {head} {label} _ _ O")),
    "CoNLL 2008": table(tabs("{id} {word} {lemma} {tag} {tag} {word} {lemma} {tag} {head} {label} _ A0"), more="\t_"),
    "CoNLL 2009": table(tabs("{id} {word} {lemma} _ {tag} _ _ _ {head} _ {label} _ _ _"), more="\tA0"),
    "CoNLL 2009, predicted": table(tabs("{id} {word} _ {lemma} _ {tag} _ _ _ {head} _ {label} _ _")),
    "CoNLL-U Plus, reordered": "# global.columns = ID HEAD FORM XPOS\n" + table(tabs("{id} {head} {word} {tag}")),
    "CoNLL-U in SGML": "<doc>\n" + table(tabs("{id} {word} _ _ {tag} _ {head} {label} _ _"), "<s>\n", "</s>\n"),
    "word|tag|head": lines("{word}|{tag}|{head}"),
}


@pytest.mark.parametrize("name", WITHOUT_HEADS | WITH_HEADS)
def test_a_layout_is_recognised(read, caplog, name):
    sentences = read((WITHOUT_HEADS | WITH_HEADS)[name])
    assert [sentence.tokens for sentence in sentences] == [OTTERS, RIVER]
    assert [sentence.heads for sentence in sentences] == (HEADS if name in WITH_HEADS else [None, None])
    assert not caplog.text


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("six-fields.stagged", [OTTERS[:2], [("Seals", "NNS"), ("dive", "VBP")]]),
        ("word-tag-entity.txt", [OTTERS[:2], [("Seals", "NNS"), ("dive", "VBP")]]),
        ("conll2000.txt", [OTTERS, RIVER]),
        ("underscores.txt", [OTTERS, RIVER]),
        ("vertical.vrt", [OTTERS, RIVER]),
        ("chunked.pos", [RIVER, OTTERS]),
        ("historical.psd", [[("Otters", "NS"), *OTTERS[1:]], [("dive", "VBP"), (".", ".")]]),
    ],
)
def test_the_tokens_of_sample_files(name, expected):
    assert [sentence.tokens for sentence in hdpccg.read(INPUTS / name)] == expected


@pytest.mark.parametrize("name", ["eight-columns.conllup", "five-columns.conllup", "conll2009.txt"])
def test_the_heads_of_sample_files(name):
    (sentence,) = hdpccg.read(INPUTS / name)
    assert (sentence.words, sentence.heads, sentence.labels[1].lower()) == (["Otters", "swim"], [2, 0], "root")


def test_treetaggers_output_is_split_and_trains(tmp_path):
    sentences = list(hdpccg.read(INPUTS / "treetagger.txt"))
    assert [sentence.lemmas for sentence in sentences][1:] == [["the", "river", "freeze", "."], ["we", "wait", "."]]
    assert hdpccg.train(sentences).parse(sentences)[0].heads == [2, 0, 2]


def test_a_named_format_keeps_the_first_row():
    assert next(hdpccg.read(INPUTS / "conll2000.txt", format="columns")).tokens == OTTERS


def test_a_parse_bit_is_a_tree(read):
    assert read(WITHOUT_HEADS["CoNLL 2012"])[1].phrases == [(0, 2, "NP"), (2, 3, "VP"), (0, 4, "S"), (0, 4, "TOP")]


def test_words_that_look_like_structure(read):
    assert read("# # I-NP\n5 CD I-NP\n\n% NN O\nup RB O\n")[0].words == ["#", "5"]
    assert read("<s>\n<\tSYM\t<\nR&amp;D\tNN\t<unknown>\n</s>\n")[0].words == ["<", "R&D"]
    assert read("1/2/1/2/CD of/of/IN cakes/cake/NNS\n")[0].lemmas == ["1/2", "of", "cake"]
    assert read("New_York_NNP is_VBZ a_DT city_NN\n")[0].words[0] == "New_York"
    assert read("( (S (SYM *) (CD 0) (UH *sigh*) (ID me)) )\n")[0].words == ["*", "0", "*sigh*", "me"]


def test_words_that_count_from_0(read):
    assert read("0\tOtters\tNNS\t1\tnsubj\n1\tswim\tVBP\t1\tROOT\n2\tin\tRP\t1\tprt\n3\t.\t.\t0\tpunct\n")[0].heads == [
        2,
        0,
        2,
        1,
    ]


def test_conllu_plus_keeps_its_own_columns_and_its_ranges(read, tmp_path):
    header = "# global.columns = ID FORM UPOS PARSEME:MWE\n# text = du\n"
    hdpccg.write(read(header + "1-2\tdu\t_\t*\n1\tde\tADP\t1:VID\n2\tle\tDET\t*\n"), tmp_path / "out.conllu")
    written = (tmp_path / "out.conllu").read_text().splitlines()
    assert written[:3] == ["# text = du", "1-2\tdu" + "\t_" * 8, "1\tde\t_\tADP" + "\t_" * 5 + "\tPARSEME:MWE=1:VID"]


@pytest.mark.parametrize("columns", ["_,tag,word", "chunk XPOS FORM", ["_", "pos", "token"]])
@pytest.mark.parametrize("text", [table("{lemma} {tag} {word}"), lines("{lemma}|{tag}|{word}")])
def test_columns_by_name(read, text, columns):
    assert [sentence.tokens for sentence in read(text, columns=columns)] == [OTTERS, RIVER]


@pytest.mark.parametrize("columns", ["lemma,tag,word", "[lemma,tag,word]", "lemma tag word"])
def test_the_commands_take_columns(hdpccg, tmp_path, columns):
    (tmp_path / "file").write_text(table("{lemma} {tag} {word}"))
    given = f"data.columns={columns}"
    assert hdpccg.ok("convert", f"input={tmp_path}/file", "format=words", given).out.startswith("Otters swim .\n")
    hdpccg.ok("train", f"data.train={tmp_path}/file", f"run_dir={tmp_path}/run", given)


@pytest.mark.parametrize(
    ("text", "reading", "message"),
    [
        ("a DT\n", {"columns": "word,tga"}, "'tga' is not one of id, word, lemma"),
        ("a DT\n", {"columns": "_,tag"}, "must say which column is the word"),
        ("a DT\n", {"columns": "word,_,tag"}, "file:1: expected word and tag in 3 column(s), found 2"),
        (table("{word} {tag} {chunk}") * 3 + "New York NNP B-NP\n", {}, "file:28: expected word and tag in 3 column"),
        (table("{id} {word} {tag} O").replace("\n2 ", "\n\n2 ", 1), {}, "file:3: expected word number 1, found '2'"),
        ("# global.columns = ID FORM UPOS\n1\ta\n", {}, "file:2: expected the 3 columns of global.columns, found 2"),
        ("[ a/DT ]\n[ b/NN ]\n[ c/NN\nd/NN\n", {}, "file:3: the bracket that opens here is not closed"),
        ("a/DT b/NN\nc/DT d e/NN\n", {}, "(read as data.format=slash, because most lines have tokens with / in them)"),
        ('<corpus>\n<node rel="su" word="a"/>\n</corpus>\n', {}, "It is XML, but of no kind"),
    ],
)
def test_mistakes_are_explained(read, text, reading, message):
    with pytest.raises(InputError) as error:
        read(text, **reading)
    assert message in str(error.value)


@pytest.mark.parametrize(
    "text",
    [
        "<p>Otters swim in it .</p>\n<p>The river froze .</p>\n",
        "Otters NNS swim VBP . .\nThe DT river NN froze VBD . .\n",
        "Otters/NNS swim fast today\nThe/DT river/NN froze at last\n",
        "nsubj(swim-2, Otters-1)\nroot(ROOT-0, swim-2)\n",
        "Otters swim\n------ --------\nN S[dcl]\\NP\n---------------<\nS[dcl]\n",
        "[S [NP Otters] [VP swim]]\n",
    ],
)
def test_nothing_structured_is_read_as_words_in_silence(read, caplog, text):
    read(text)
    assert "is read as plain words, but" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "Dogs bark .\nCats mew .\nCows low .\n",
        "I saw IBM\nWe like NASA\n",
        "Mr. Li paid 1,000 pounds ( or so ) .\nIt was 12:30 and/or late .\n",
        "học_sinh đi học .\nchúng_tôi ăn cơm ở nhà .\n",
        "1 man came\n2 men went\n",
    ],
)
def test_tokenised_text_is_words(read, caplog, text):
    assert [" ".join(sentence.words) for sentence in read(text)] == text.splitlines()
    assert not caplog.text


def test_advice_works_when_it_is_followed(read, caplog):
    vertical = table("{word}")
    read(vertical)
    assert "set data.columns=word" in caplog.text
    assert [len(sentence.words) for sentence in read(vertical, columns="word")] == [3, 4]

    prose = (INPUTS / "untokenised.txt").read_text()
    read(prose)
    assert "data.format=prose" in caplog.text
    assert [" ".join(sentence.words) for sentence in read(prose, format="prose")] == [
        "A man is playing a guitar .",
        "The dog is running in the park .",
    ]


def test_prose_with_numbers_is_no_table(hdpccg):
    assert "no part-of-speech tags" in hdpccg.error("convert", f"input={INPUTS}/prose-with-numbers.txt", "format=tags")


def test_detection_says_why(caplog):
    assert detect_format([(7, "# global.columns = ID FORM")]) == ("conllu", "line 7 has CoNLL-U Plus's global.columns")
    with caplog.at_level(logging.INFO):
        next(hdpccg.read(INPUTS / "treetagger.txt"))
    assert "the columns are word,tag,lemma" in caplog.text


def test_a_folders_credits_are_not_data(tmp_path, caplog):
    for name in ("a.txt", "b.txt"):
        (tmp_path / name).write_text(lines("{word}/{tag}"))
    for name in ("references.txt", "Corpus_LICENSE.txt", "AUTHORS", "stats.xml"):
        (tmp_path / name).write_text("Kim and Li (1999). A corpus.\n")
    assert len(list(hdpccg.read(tmp_path))) == 4
    assert caplog.text.count(str(tmp_path)) == 1 and "references.txt" in caplog.text


def test_a_real_folder_with_its_licences(shared):
    assert sum(each.derivation is not None for each in hdpccg.read(shared / "data/ccg/pmb-gold-derivations")) == 1031
