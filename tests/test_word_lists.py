"""From prose and a list of common words to a parser."""

from collections import Counter, defaultdict

import pytest
from support import SAMPLE

import hdpccg as api
from hdpccg import InputError
from hdpccg.corpus.word_list import read_word_list
from hdpccg.front_end.spreading import spread_classes

pytestmark = pytest.mark.xdist_group("refined")


@pytest.fixture(scope="module")
def sample():
    return list(api.read(SAMPLE))


@pytest.fixture(scope="module")
def usual_class(sample):
    tags = defaultdict(Counter)
    for word, tag in (token for sentence in sample for token in sentence.tokens):
        tags[word.lower()][tag] += 1
    return {word: counts.most_common(1)[0][0] for word, counts in tags.items()}


def test_a_list_is_written_filled_in_and_trained_on(hdpccg, sample, usual_class, tmp_path):
    prose, listed = tmp_path / "prose.txt", tmp_path / "words.tsv"
    prose.write_text(" ".join(" ".join(each.words) for each in sample).replace(" .", ".").replace(" ,", ","))
    hdpccg.ok("words", f"input={prose}", f"output={listed}", "count=150")
    rows = [line.split("\t") for line in listed.read_text().splitlines() if not line.startswith("#")]
    assert len(rows) == 150 and rows[0][:2] == ["the", "_"] and rows[0][2].lower().count("[the]") == 3
    training = "train", "experiment=refined", f"data.raw={prose}", f"data.word_list={listed}", f"run_dir={tmp_path}/run"
    assert "no word has a class yet" in hdpccg.error(*training)

    listed.write_text("".join(f"{word}\t{usual_class.get(word, '_')}\t{examples}\n" for word, _, examples in rows))
    assert "overwrite=true" in hdpccg.error("words", f"input={prose}", f"output={listed}")
    hdpccg.ok(*training)
    parser = api.Parser.load(tmp_path / "run")
    scores = api.evaluate(sample, parser.parse([each.words for each in sample]))
    assert scores["conll18"]["tags"]["f1"] > 80 and scores["directed"] > 60
    assert parser.parse_text("The dog barks.")[0].heads[0] == 2


def test_the_tags_of_the_text_are_not_used(sample, tmp_path):
    (tmp_path / "list").write_text("the VERB\n")
    settings = {"data.raw": sample, "data.word_list": tmp_path / "list", "network.imitation_steps": 1}
    parser = api.train(None, "refined", settings | {"network.revision_steps": 1, "data.trees": sample[:3]})
    assert "DET" not in parser.lexicon and parser.parse([["the", "dog"]])[0].tags[0] == "VERB"


def test_classes_spread_by_context_by_spelling_and_by_capitals():
    lines = ["the dog is walking .", "the cat is talking .", "we saw the dog , and we ate 3 ."] * 4
    lines += ["the wug is here .", "we blick the cat .", "zorping", "we saw Kim ."]
    listed = {"the": ["DET"], "we": ["PRON"], "is": ["AUX"], "and": ["CCONJ"], "here": ["ADV"]}
    listed |= dict.fromkeys(["dog", "cat"], ("NOUN",)) | dict.fromkeys(["walking", "talking", "saw", "ate"], ("VERB",))
    sentences = [line.split() for line in lines]
    found = dict(zip(sum(sentences, []), sum(spread_classes(sentences, listed), []), strict=True))  # noqa: RUF017
    expected = {"wug": "NOUN", "blick": "VERB", "zorping": "VERB", "Kim": "PROPN", "3": "NUM", ",": "PUNCT"}
    assert {word: found[word] for word in expected} == expected


def test_lists_are_read_as_people_write_them(tmp_path):
    lines = [
        "\ufeff# a comment",
        "The det",
        "",
        "to\tADP,PART\t# note",
        "to SCONJ",
        "học sinh\tNOUN",
        "# SYM",
        "x\t_",
        "y\t\t#",
    ]
    (tmp_path / "list").write_text(
        "\r\n".join(
            [
                *lines,
                "and conj",
                "of,ADP",
                "at ADP,ADV # as in: at, by",
                ", PUNCT",
                "đi học;VERB;",
                ";;",
                '"in";"ADP";"# 9 times: a; b"',
            ]
        )
    )
    assert read_word_list(str(tmp_path / "list")) == {
        "the": ["DET"],
        "to": ["ADP", "PART", "SCONJ"],
        "học sinh": ["NOUN"],
        "#": ["SYM"],
        "and": ["CCONJ"],
        "of": ["ADP"],
        "at": ["ADP", "ADV"],
        ",": ["PUNCT"],
        "đi học": ["VERB"],
        "in": ["ADP"],
    }


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("the DET\ndog\n", "list:2: expected a word and its class"),
        ("dog NN\n", "list:1: 'NN' is not one of the classes"),
    ],
)
def test_a_bad_line_is_named(tmp_path, content, message):
    (tmp_path / "list").write_text(content)
    with pytest.raises(InputError, match=message):
        read_word_list(str(tmp_path / "list"))


def test_no_cell_of_a_list_is_a_formula(hdpccg):
    written = hdpccg.ok("words", "input=-", "data.format=words", stdin=b'=sum dog @home -se +x "a"\tcat\n').out
    cells = [cell for line in written.splitlines() for cell in line.split("\t")]
    assert "dog" in cells and "=sum" in written and not any(cell.startswith(tuple('=@-+"')) for cell in cells)
