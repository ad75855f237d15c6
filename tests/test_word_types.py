"""What an inducer knows of a word besides its tag: its form, its endings and its spelling."""

import json
from dataclasses import replace
from types import SimpleNamespace

import pytest
import torch

import hdpccg as library
from hdpccg.corpus.packed import Packing
from hdpccg.corpus.packing import pack
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.tagging import Tagging
from hdpccg.corpus.tagsets import BUILT_IN
from hdpccg.corpus.vocabulary import Vocabulary
from hdpccg.models.induction.word_model import WordModel

PACKING = Packing(word_classes=("NOUN",), min_count=2, features=True, ending_length=2)


def sentence(text):
    words, tags, cases = zip(*(token.split("/") for token in text.split()), strict=True)
    return Sentence(list(words), list(tags), own_features=[f"Case={case}" if case else "_" for case in cases])


TEXT = [sentence("Talo/NOUN/Nom talon/NOUN/Gen kissan/NOUN/Gen on/VERB/")] * 2 + [sentence("pallon/NOUN/Acc")]


def vocabulary_of(packing):
    return pack(TEXT, Tagging(BUILT_IN["ud"], fine=False), packing).sequences.vocabulary


@pytest.mark.parametrize(
    ("token", "path"),
    [
        (("TALON", "NOUN", "Case=Gen|Number=Sing"), ("NOUN", "Gen", "n", "on", "talon")),
        (("auton", "NOUN", "Case=Gen"), ("NOUN", "Gen", "n", "on")),
        (("veden", "NOUN", "Case=Gen"), ("NOUN", "Gen", "n")),
        (("talon", "NOUN", "Case=Acc"), ("NOUN", "Acc")),
        (("talon", "NOUN", None), ("NOUN", "Gen", "n", "on", "talon")),
        (("kello", "NOUN", "Case=Ess"), ("NOUN", "Nom", "o", "lo")),
        (("on", "VERB", "_"), ("VERB", "", "n", "on")),
    ],
)
def test_a_token_has_the_most_specific_type_that_fits(token, path):
    vocabulary = Vocabulary.from_json(json.loads(json.dumps(vocabulary_of(PACKING).to_json())))
    assert vocabulary.subtypes[vocabulary.type_of(*token) - len(vocabulary.tags)] == path


@pytest.mark.parametrize("most", range(1, 8))
def test_a_capped_vocabulary_keeps_the_way_to_each_type(most):
    subtypes = vocabulary_of(replace(PACKING, most_subtypes=most)).subtypes
    assert len(subtypes) == most and all(len(path) == 2 or path[:-1] in subtypes for path in subtypes)


def test_the_word_model_matches_its_definition():
    vocabulary = vocabulary_of(replace(PACKING, named_words=(("talo", "NOUN"),)))
    counts = 5 * torch.rand((len(vocabulary), 3), dtype=torch.float64, generator=torch.Generator().manual_seed(0))
    found = WordModel(vocabulary, 7.0, torch.device("cpu")).log_probabilities(counts).exp()

    def below(node):
        return [
            node,
            *(each for child, parent in enumerate(vocabulary.parents) if parent == node for each in below(child)),
        ]

    def choice(chosen, node):
        base = (counts[chosen].sum() + len(chosen)) / (counts[below(node)].sum() + len(below(node)))
        return (counts[chosen].sum(0) + 7 * base) / (counts[below(node)].sum(0) + 7)

    for own in range(len(vocabulary)):
        expected, node = choice([own], own), own
        while (parent := vocabulary.parents[node]) >= 0:
            expected, node = expected * choice(below(node), parent), parent
        assert torch.allclose(found[own], expected)
    assert torch.allclose(found[below(0)].sum(0), torch.ones(3, dtype=torch.float64))


def test_features_reach_the_model_by_every_route(hdpccg, tmp_path):
    # Only its case tells whether the first noun belongs to the second or to the verb.
    possessor, subject = (sentence(f"a/NOUN/{case} b/NOUN/Acc c/VERB/") for case in ("Gen", "Erg"))
    parser = library.train([possessor, subject] * 20, run_dir=tmp_path / "run")
    expected = [[2, 3, 0], [3, 3, 0]]
    assert [parse.heads for parse in parser.parse([possessor, subject])] == expected

    def stanza_words(each):
        columns = zip(each.words, each.tags, each.features, strict=True)
        return [{"text": word, "upos": tag, "xpos": None, "feats": feats} for word, tag, feats in columns]

    objects = [
        SimpleNamespace(words=[SimpleNamespace(**word) for word in stanza_words(each)]) for each in (possessor, subject)
    ]
    assert [parse.heads for parse in parser.parse(objects)] == expected
    (tmp_path / "stanza").write_text("".join(json.dumps(stanza_words(each)) + "\n" for each in (possessor, subject)))
    for form in ("conllu", "jsonl"):
        library.write([possessor, subject], tmp_path / form, format=form)
    for name in ("conllu", "jsonl", "stanza"):
        hdpccg.ok("parse", f"checkpoint={tmp_path}/run", f"input={tmp_path}/{name}", f"output={tmp_path}/{name}.out")
        assert [each.heads for each in library.read(tmp_path / f"{name}.out")] == expected

    blind = library.train([possessor, subject] * 20, settings={"model.features": False})
    assert len({tuple(parse.heads) for parse in blind.parse([possessor, subject])}) == 1
