"""Labelled dependencies, and the two measures that go beyond attachment."""

import pytest
from support import SAMPLE
from test_universal import tokens

import hdpccg as library
from hdpccg import Parser
from hdpccg.corpus.sentence import Sentence


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("The/DET old/ADJ dog/NOUN ate/VERB two/NUM bones/NOUN ./PUNCT", "det amod nsubj root nummod obj punct"),
        ("We/PRON often/ADV sleep/VERB in/ADP tents/NOUN and/CCONJ huts/NOUN", "nsubj advmod root case obl cc conj"),
        ("Ann/PROPN Lee/PROPN is/AUX very/ADV kind/ADJ", "nsubj flat cop advmod root"),
        ("If/SCONJ you/PRON go/VERB ,/PUNCT I/PRON will/AUX stay/VERB", "mark nsubj advcl punct nsubj aux root"),
    ],
)
def test_relations_are_read_off_the_derivation(sample_run, text, labels):
    (parse,) = Parser.load(sample_run).parse([tokens(text)])
    assert parse.labels == labels.split()


@pytest.mark.parametrize("form", ["conllu", "conllx", "jsonl"])
def test_labels_are_written_and_scored(hdpccg, sample_run, tmp_path, form):
    hdpccg.ok("parse", f"checkpoint={sample_run}", f"input={SAMPLE}", f"format={form}", f"output={tmp_path}/out")
    gold = list(library.read(SAMPLE))
    parses = Parser.load(sample_run).parse(gold)
    assert [each.labels for each in library.read(tmp_path / "out")] == [parse.labels for parse in parses]
    assert library.evaluate(gold, tmp_path / "out")["directed"] == library.evaluate(gold, parses)["directed"]


def test_the_2013_model_names_no_relations():
    (parse,) = library.train(experiment="paper").parse([tokens("Dogs/NOUN bark/VERB ./PUNCT")])
    assert parse.labels == ["dep", "root", "punct"]


def test_a_labelled_hit_needs_the_head_and_the_main_relation(hdpccg, tmp_path):
    def tree(heads, labels):
        words, tags = map(list, zip(*tokens("my/PRON dog/NOUN ate/VERB it/PRON ./PUNCT"), strict=True))
        return [Sentence(words, tags, written_heads=heads.split(), own_labels=labels.split())]

    gold = tree("2 3 0 3 3", "nmod:poss nsubj root obj punct")
    scores = library.evaluate(gold, tree("2 3 0 2 3", "nmod obl root obj punct"))
    assert (scores["directed"], scores["labelled"], scores["by_length"][0]["labelled"]) == (75, 50, 50)
    assert "labelled" not in library.evaluate(gold, tree("2 3 0 3 3", "dep dep root dep punct"))
    library.write(gold, tmp_path / "gold", format="conllu")
    assert "labelled" in hdpccg.ok("evaluate", f"gold={tmp_path}/gold", f"predicted={tmp_path}/gold").out


def test_induced_categories_are_scored_against_simplified_ones():
    def tagged(categories):
        words, tags = map(list, zip(*tokens("She/PRP waits/VBZ for/IN rain/NN ./."), strict=True))
        return [Sentence(words, tags, categories=categories.split())]

    gold = tagged(r"NP (S[dcl]\NP)/PP PP/NP N .")
    scores = library.evaluate(gold, tagged(r"N (S\N)/N (S\S)/N N punct"))
    assert (scores["categories"], scores["simplified_categories"]) == (20, 75)
    assert "simplified_categories" not in library.evaluate(gold, gold)
