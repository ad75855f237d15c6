"""From running text to parses: segmenting, tagging, giving the text back, and scoring other tokens."""

import io
import json
import pickle
import random
import re
import textwrap

import numpy as np
import pytest
import treebank
from hypothesis import given, settings
from hypothesis import strategies as st
from support import INPUTS, ROOT, SAMPLE, validate

import hdpccg
from hdpccg import InputError, Parser
from hdpccg.corpus.prose.paragraphs import paragraphs
from hdpccg.corpus.prose.segmentation import LONGEST_SENTENCE
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.text_sample import TextSample
from hdpccg.runs.model_files import read_model

AWKWARD = (
    "\n  “Mr. Li’s goat—the old one—can’t swim,” she said. It cost $1,000.50 at 3:30\r\non 1/2/1999!\n\n\n"
    "See https://example.org/a?b=1, or write to kim@example.org 👩‍🔧🇩🇰.\t"
    "我们来了。Привет, мир\xa0…  a|b\\c #1\n\nThe End"
)


@pytest.fixture(scope="module")
def parser(sample_run):
    return Parser.load(sample_run)


def conllu(*sentences):
    """Each token is `word/TAG`, or `form=word/TAG=word/TAG`. A + in place of a space says that the text has none."""
    lines = []
    for sentence in sentences:
        number = 0
        for token, gap in re.findall(r"([^ +]+)([ +]?)", sentence):
            form, *words = token.replace("~", " ").split("=")
            misc = "SpaceAfter=No" if gap == "+" else "_"
            if words:
                lines.append(f"{number + 1}-{number + len(words)}\t{form}" + "\t_" * 7 + f"\t{misc}")
            for word, tag in (each.split("/") for each in words or [form]):
                number += 1
                lines.append(f"{number}\t{word}\t_\t{tag}\t_\t_\t{number - 1}\tdep\t_\t{'_' if words else misc}")
        lines.append("")
    return "\n".join(lines) + "\n"


def trained_on(tmp_path, text):
    (tmp_path / "train").write_text(text, "utf-8")
    return hdpccg.train(tmp_path / "train", "paper", {"training.max_iterations": 1})


def split(parser, text):
    return ["|".join(parse.words) for parse in parser.parse_text(text)]


def text_of(written):
    """The text that CoNLL-U records, by UD's guidelines for MISC."""
    escapes = {"s": " ", "t": "\t", "r": "\r", "n": "\n", "p": "|", "\\": "\\"}

    def unescaped(text):
        return re.sub(r"\\(u....|.)", lambda match: escapes.get(match[1]) or chr(int(match[1][1:], 16)), text)

    pieces = []
    covered = 0
    for fields in (line.split("\t") for line in written.split("\n") if not line.startswith("#")):
        if len(fields) < 10:
            covered = 0
        elif "-" in fields[0] or int(fields[0]) > covered:
            covered = int(fields[0].rpartition("-")[2])
            notes = dict(note.partition("=")[::2] for note in fields[9].split("|"))
            pieces.append(unescaped(notes.get("SpacesBefore", "")))
            pieces.append(unescaped(notes["SpacesInToken"]) if "SpacesInToken" in notes else fields[1])
            pieces.append("" if "SpaceAfter" in notes else unescaped(notes.get("SpacesAfter", " ")))
    return "".join(pieces)


def test_sentences_tokens_tags_and_offsets(parser):
    text = "The dog barks. A cat\nsleeps in the garden!"
    first, second = parser.parse_text(text, nbest=2, confidences=True)
    assert (first.tags, first.heads) == (["DET", "NOUN", "VERB", "PUNCT"], [2, 3, 0, 3])
    assert (
        [text[start:stop] for start, stop in second.offsets] == second.words == "A cat sleeps in the garden !".split()
    )
    assert second.nbest[1].offsets == second.offsets and len(second.confidences) == 7
    assert parser.parse_text("") == parser.parse_text(" \n\n") == []


def test_what_a_small_treebank_never_showed(parser):
    words = [word for parse in parser.parse_text(AWKWARD) for word in parse.words]
    expected = "“ Mr. — $ 1,000.50 3:30 https://example.org/a?b=1 kim@example.org 👩‍🔧 🇩🇰 。 Привет …".split()
    assert set(expected) <= set(words)
    (parse,) = parser.parse_text("“The dog — barks”")
    assert [tag == "PUNCT" for tag in parse.tags] == [True, False, False, True, False, True]


def test_the_output_gives_the_text_back_and_is_valid(parser, tmp_path):
    hdpccg.write(parser.parse_text(AWKWARD), tmp_path / "out.conllu")
    assert text_of((tmp_path / "out.conllu").read_bytes().decode()) == AWKWARD
    validate(tmp_path / "out.conllu")


@pytest.fixture(scope="module")
def french(tmp_path_factory):
    sentences = (
        "Le/DET chien/NOUN du=de/ADP=le/DET voisin/NOUN dort/VERB+./PUNCT",
        "L'/DET+ami/NOUN mange/VERB du/DET pain/NOUN+./PUNCT",
        "Kim's=Kim/PROPN='s/PART pomme~de~terre/NOUN do/AUX+n't/PART tombe/VERB+./PUNCT",
        "M./NOUN Li/PROPN dort/VERB+-il/PRON ?/PUNCT",
    )
    return trained_on(tmp_path_factory.mktemp("french"), conllu(*sentences * 20))


def test_tokens_come_out_as_the_treebank_has_them(french):
    assert split(french, "L’ami du voisin mange du pain. M. Li dort-il ? Lee’s pomme de\nterre don't tombe.") == [
        "L’|ami|de|le|voisin|mange|du|pain|.",
        "M.|Li|dort|-il|?",
        "Lee|’s|pomme de terre|do|n't|tombe|.",
    ]
    assert french.parse_text("Le chien du voisin")[0].offsets == [(0, 2), (3, 8), (9, 11), (9, 11), (12, 18)]


pieces = st.sampled_from(
    ["du", "Kim's", "don't", "pomme de terre", "pomme\nde terre", ". ", "\n", "\n\n", " ", "İ", "ß"]
)


@settings(max_examples=150)
@given(
    st.lists(
        pieces | st.text(max_size=4) | st.text("a.'’-|\\ \t\r\x1c\x85\u2028\u0301\u200d1我", max_size=6), max_size=12
    )
)
def test_no_character_is_lost(french, tmp_path, parts):
    text = "".join(parts)
    parses = french.parse_text(text)
    hdpccg.write(parses, tmp_path / "out.conllu")
    assert text_of((tmp_path / "out.conllu").read_bytes().decode()) == (text if text.strip() else "")
    spans = sorted({span for parse in parses for span in parse.offsets})
    assert "".join("".join(text[start:stop] for start, stop in spans).split()) == "".join(text.split())


@pytest.mark.parametrize("form", ["conllu", "slash"])
def test_a_script_without_spaces(tmp_path, form):
    sentences = ["我们/PRON+喜欢/VERB+音乐/NOUN+。/PUNCT", "老师/NOUN+看/VERB+我们/PRON+。/PUNCT"] * 20
    text = conllu(*sentences) if form == "conllu" else "\n".join(sentences).replace("+", " ")
    assert split(trained_on(tmp_path, text), "老师喜欢我们。我们看音乐。") == ["老师|喜欢|我们|。", "我们|看|音乐|。"]


@pytest.mark.parametrize(("tokens", "expected"), [("do/VBP n't/RB", "do|n’t"), ("don't/VBP", "don’t")])
def test_without_spacing_rules_split_the_clitics_that_the_treebank_does(tmp_path, tokens, expected):
    parser = trained_on(tmp_path, f"Dogs/NNS {tokens} bark/VB ./.\n" * 9)
    assert split(parser, "Dogs don’t bark. Dr. Li barks.") == [f"Dogs|{expected}|bark|.", "Dr.|Li|barks|."]
    hdpccg.write(parser.parse_text("Dogs don’t bark."), tmp_path / "out.conllu")
    validate(tmp_path / "out.conllu")


def test_line_breaks_and_long_lines_change_nothing(parser):
    text = " ".join(re.findall("(?m)^# text = (.*)", SAMPLE.read_text()))
    expected = split(parser, text)
    assert len(expected) == 299 and split(parser, textwrap.fill(text, 70, break_on_hyphens=False)) == expected


def test_text_with_no_full_stop(parser):
    assert split(parser, "A title\nby the baker\n\nthe dog barks") == ["A|title", "by|the|baker", "the|dog|barks"]
    parses = parser.parse_text("the dog barks and " * 200)
    assert sum(len(parse.words) for parse in parses) == 800
    assert all(parse.complete and len(parse.words) <= LONGEST_SENTENCE for parse in parses)


def test_text_with_no_blank_line_is_streamed():
    endless = iter(lambda: "The dog barks in the garden, and it\n", None)
    assert len(next(paragraphs(endless)).text) < 50_000


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("The dog barks. A cat\nsleeps.\n", "The dog barks .\nA cat sleeps .\n"),
        ("The dog barks . A cat\nsleeps e.g. .\n", "The dog barks . A cat\nsleeps e.g. .\n"),
        ("The/X dog./X\n", "The dog.\n"),
        ("Come in\n", "Come in\n"),
        ("https://example.org/a\n", "https://example.org/a\n"),
        ("(He left)\n", "( He left )\n"),
    ],
)
def test_the_command_tells_prose_from_tokens_and_from_tagged_text(hdpccg, sample_run, given, expected):
    outcome = hdpccg.ok("parse", f"checkpoint={sample_run}", "format=words", stdin=given.encode())
    assert outcome.out == expected


def test_the_command_reads_a_folder_of_prose(hdpccg, sample_run, tmp_path):
    texts = {"a.txt": "\nThe dog barks.\n", "b.txt": "A cat sleeps.", "README": "Two stories."}
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    assert text_of(hdpccg.ok("parse", f"checkpoint={sample_run}", f"input={tmp_path}").out) == "".join(
        [*texts.values()][:2]
    )
    lines = hdpccg.ok("parse", f"checkpoint={sample_run}", f"input={tmp_path}/a.txt", "format=jsonl").out
    assert json.loads(lines)["offsets"][0] == [1, 4]


def test_untagged_tokens_are_tagged_and_tagged_ones_are_not(parser, hdpccg, sample_run):
    bare, tagged = parser.parse([["The", "dog", "barks"], [("The", "X"), ("dog", "VERB")]])
    assert (bare.tags, tagged.tags) == (["DET", "NOUN", "VERB"], ["X", "VERB"])
    given = "1\tDogs\tdog" + "\t_" * 7 + "\n"
    assert "1\tDogs\tdog\tNOUN\t" in hdpccg.ok("parse", f"checkpoint={sample_run}", stdin=given.encode()).out


def test_the_tagger_gives_the_features_that_an_inducer_uses(tmp_path):
    rows = (
        "1 canis _ NOUN _ Case=Nom|Number=Sing _ _ _ _",
        "2 virum _ NOUN _ Case=Acc _ _ _ _",
        "3 videt _ VERB _ Mood=Ind _ _ _ _",
    )
    parser = trained_on(tmp_path, ("\n".join(rows) + "\n\n") * 9)
    hdpccg.write(parser.parse_text("canis virum videt"), tmp_path / "out.conllu")
    assert next(hdpccg.read(tmp_path / "out.conllu")).features == ["Case=Nom", "Case=Acc", "VerbForm=Fin"]


def test_a_model_without_a_front_end_says_what_to_do(hdpccg, tmp_path):
    hdpccg.ok("train", "front_end=false", "training.max_iterations=1", f"run_dir={tmp_path}")
    for folder in (tmp_path, ROOT / "tests/fixtures/v1-universal"):
        assert "needs a tagger first" in hdpccg.error("parse", f"checkpoint={folder}", stdin=b"Dogs bark.\n")
        with pytest.raises(InputError, match="needs a tagger first"):
            Parser.load(folder).parse_text("Dogs bark.")


def test_a_treebank_parser_reads_prose(hdpccg, tmp_path):
    sentences = treebank.sentences(100)
    path = treebank.write(tmp_path / "trees.auto", sentences)
    train = "train", "experiment=generative", f"data.train={path}"
    hdpccg.ok(*train, f"run_dir={tmp_path}/tags")
    (parse,) = Parser.load(tmp_path / "tags").parse_text(" ".join(sentences[0].words).replace(" .", "."))
    assert (parse.tags, parse.categories) == (sentences[0].tags, sentences[0].categories)

    # One that reads no tags has always taken each line for a sentence.
    hdpccg.ok(*train, f"run_dir={tmp_path}/words", "data.tags=ignore")
    parse_words = "parse", f"checkpoint={tmp_path}/words", f"input={INPUTS}/untokenised.txt", "format=words"
    outcome = hdpccg.ok(*parse_words)
    assert outcome.out == (INPUTS / "untokenised.txt").read_text() and "data.format=prose" in outcome.err
    assert hdpccg.ok(*parse_words, "data.format=prose").out.startswith("A man is playing a guitar .\nThe dog")


def test_a_parser_that_has_read_prose_can_be_sent_to_another_process(french):
    text = "Le chien du voisin dort."
    expected = split(french, text)
    assert split(pickle.loads(pickle.dumps(french)), text) == expected


def test_the_front_end_sees_no_tree(hdpccg, sample_run, tmp_path):
    (tmp_path / "text").write_text(re.sub(r"(?m)^((?:[^\t\n]*\t){6})\d+\t\w+", r"\1_\t_", SAMPLE.read_text()))
    hdpccg.ok("train", f"data.train={tmp_path}/text", f"run_dir={tmp_path}/run", "training.max_iterations=1")
    expected, found = (read_model(folder).tensors for folder in (sample_run, tmp_path / "run"))
    names = [name for name in expected if name.startswith("front_end.")]
    assert names and all(np.array_equal(expected[name], found[name]) for name in names)


def test_a_huge_corpus_is_sampled_evenly():
    sample = TextSample(most_words=3200)
    for number in range(64_000):
        sample.add(Sentence([str(number)], ["NUM"]), ["NUM"])
    numbers = [int(sentence.words[0]) for sentence in sample.sentences()]
    assert numbers == sorted(numbers) and 3100 < len(numbers) <= 3232
    assert 0.35 < np.mean(np.array(numbers) < 32_000) < 0.65


def _random_analysis(text, draw, parity):
    """Some sentences, tokens, multiword tokens, tags and trees over the text.

    Sentences end at places of one parity. Across an end that both sides share, udtools may align words that have no
    character in common, and we do not.
    """
    sentences = [[]]
    while text:
        size = draw.choice((1, 2, 2, 2, 3))
        form, text = text[:size], text[size:]
        words = [form] if draw.random() < 0.8 else draw.choices("abc", k=2)
        tagged = "=".join(f"{word}/{draw.choice(('NOUN', 'VERB'))}" for word in words)
        sentences[-1].append(tagged if len(words) == 1 else f"{form}={tagged}")
        if text and len(text) % 2 == parity and draw.random() < 0.4:
            sentences.append([])
    return re.sub(
        r"\tdep\t", lambda _: draw.choice(("\tobj\t", "\tobl:x\t", "\tobl\t")), conllu(*map(" ".join, sentences))
    )


def _by_udtools(gold, predicted):
    from udtools import udeval

    scores = udeval.evaluate(*(udeval.load_conllu(io.StringIO(path.read_text()), "", {}) for path in (gold, predicted)))
    names = {"sentences": "Sentences", "tokens": "Tokens", "words": "Words", "tags": "UPOS", "uas": "UAS", "las": "LAS"}
    return {
        key: pytest.approx({part: 100 * getattr(scores[name], part) for part in ("precision", "recall", "f1")})
        for key, name in names.items()
    }


@pytest.mark.parametrize("seed", range(25))
def test_other_tokens_are_scored_as_udtools_does(tmp_path, seed):
    draw = random.Random(seed)
    text = "".join(draw.choices("abc", k=120))
    for parity, name in enumerate(("gold", "predicted")):
        (tmp_path / name).write_text(_random_analysis(text, draw, parity))
    scores = hdpccg.evaluate(tmp_path / "gold", tmp_path / "predicted")
    assert scores["conll18"] == _by_udtools(tmp_path / "gold", tmp_path / "predicted")
    assert scores["directed"] == pytest.approx(scores["conll18"]["uas"]["recall"])


def test_another_text_is_refused(tmp_path):
    (tmp_path / "gold").write_text(conllu("ab/NOUN", "cd/NOUN e/VERB"))
    (tmp_path / "predicted").write_text(conllu("a/NOUN bcx/NOUN"))
    with pytest.raises(InputError, match=r"predicted:1: .*the text has 'x' where the gold one \(.*gold:3\) has 'de'"):
        hdpccg.evaluate(tmp_path / "gold", tmp_path / "predicted")


def test_welsh_from_its_plain_text(hdpccg, shared, tmp_path):
    train, dev = (shared / f"data/ud-more/Welsh-CCG/cy_ccg-ud-{name}.conllu.gz" for name in ("train", "dev"))
    hdpccg.ok("convert", f"input={dev}", f"output={tmp_path}/gold", "format=conllu")
    text = " ".join(re.findall("(?m)^# text = (.*)", (tmp_path / "gold").read_text()))
    hdpccg.ok("train", f"data.train={train}", f"run_dir={tmp_path}/run", "training.max_iterations=2")
    hdpccg.ok("parse", f"checkpoint={tmp_path}/run", f"output={tmp_path}/parsed", stdin=text.encode())
    files = f"gold={tmp_path}/gold", f"predicted={tmp_path}/parsed"
    scores = json.loads(hdpccg.ok("evaluate", *files, "format=json").out)["conll18"]
    assert scores == _by_udtools(tmp_path / "gold", tmp_path / "parsed")
    assert scores["words"]["f1"] > 99 and scores["tags"]["f1"] > 93
    assert "as in CoNLL 2018" in hdpccg.ok("evaluate", *files).out
