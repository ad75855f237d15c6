"""`experiment=refined`, from each kind of data to parses."""

import json
import logging
import pickle
import subprocess
from dataclasses import replace
from math import exp

import numpy as np
import pytest
import torch
from derivation_checker import assert_valid
from support import LOOPBACK, SAMPLE, metrics, results, torchrun, validate

import hdpccg as api
from hdpccg import InputError
from hdpccg.models.refined import stages
from hdpccg.models.refined.labels import RELATIONS
from hdpccg.neural import text
from hdpccg.runs.model_files import read_model
from hdpccg.runs.status import show_progress, status

pytestmark = pytest.mark.xdist_group("refined")

SMALL = {"network.embedding_size": 24, "network.hidden_size": 16, "network.vector_size": 8, "front_end": False}
QUICK = SMALL | {"network.imitation_steps": 6, "network.tree_steps": 3, "network.revision_steps": 4}
TO_THE_TREES = SMALL | {"network.tree_steps": 80, "network.revision_steps": 10, "network.learning_rate": 0.03}


def arguments(settings):
    return ["train", "experiment=refined", *(f"{key}={value}" for key, value in settings.items())]


def annotated(sentence, heads, labels=None):
    written = ["_" if head is None else str(head) for head in heads]
    return replace(sentence, written_heads=written, own_labels=labels, columns=None, other_lines=())


def weights(folder):
    return {name: values.tobytes() for name, values in read_model(folder).tensors.items()}


@pytest.fixture(scope="module")
def sample():
    return list(api.read(SAMPLE))


@pytest.fixture(scope="module")
def parser(sample):
    return api.train(sample, "refined")


@pytest.fixture(scope="module")
def prose(sample, tmp_path_factory):
    path = tmp_path_factory.mktemp("prose") / "prose.txt"
    path.write_text(" ".join(" ".join(sentence.words) for sentence in sample).replace(" .", ".").replace(" ,", ","))
    return path


def test_parses_are_valid_derivations_with_their_own_heads(parser, sample, tmp_path):
    parses = parser.parse(sample)
    for parse in parses:
        categories = parse.categories  # which needs no derivation yet
        assert_valid(parse.derivation)
        assert parse.complete and parse.derivation.heads() == parse.heads
        assert [str(leaf.category) for leaf in parse.derivation.leaves()] == categories
        assert [label == "root" for label in parse.labels] == [head == 0 for head in parse.heads]
    api.write(parses, tmp_path / "parses.auto")
    assert [each.heads for each in api.read(tmp_path / "parses.auto")] == [parse.heads for parse in parses]
    api.write(parser.parse_text("The dog barks. She read a book."), tmp_path / "parses.conllu")
    validate(tmp_path / "parses.conllu")
    assert parser.lexicon["DET"][0][0] == "N/N"
    assert [each.heads for each in pickle.loads(pickle.dumps(parser)).parse(sample)] == [each.heads for each in parses]


def test_on_little_text_it_is_as_good_as_its_teacher(parser, sample):
    universal = api.train(sample, settings={"front_end": False})
    ours, theirs = (each.parse(sample) for each in (parser, universal))
    assert api.evaluate(sample, ours)["directed"] >= api.evaluate(sample, theirs)["directed"] - 0.5
    against_teacher = api.evaluate(theirs, ours)
    assert against_teacher["labelled"] == against_teacher["directed"]
    stopped_early = api.train(sample, "refined", SMALL | {"network.imitation_steps": 101, "training.max_iterations": 1})
    assert [each.heads for each in stopped_early.parse(sample)] == [each.heads for each in universal.parse(sample)]


def test_nbest_lists_confidences_and_odd_sentences(parser):
    tokens = [("Dogs", "NOUN"), ("chase", "VERB"), ("cats", "NOUN")]
    odd = [
        [],
        [("!", "PUNCT")],
        [("a", "NEW")] * 2,
        [("a", "NOUN")] * 300,
        [(word, tag.lower()) for word, tag in tokens],
    ]
    best, empty, mark, unknown, long, lower_case = parser.parse([tokens, *odd], nbest=20, confidences=True)
    trees = best.nbest
    assert len({tuple(tree.heads) for tree in trees}) == len(trees) == 7
    assert [tree.log_prob for tree in trees] == sorted((tree.log_prob for tree in trees), reverse=True)
    total = sum(exp(tree.log_prob) for tree in trees)
    for word, confidence in enumerate(best.confidences):
        agreeing = sum(exp(tree.log_prob) for tree in trees if tree.heads[word] == best.heads[word])
        assert 0.5 < confidence <= agreeing / total + 1e-4
    assert (empty.heads, mark.heads, unknown.complete) == ([], [0], True)
    assert not long.complete and long.heads == [0] + [1] * 299
    assert lower_case.log_prob == pytest.approx(best.log_prob) == pytest.approx(parser.parse([tokens])[0].log_prob)


def test_the_trees_of_the_training_and_held_out_text_change_nothing(sample, tmp_path):
    chains = [annotated(each, range(len(each.words))) for each in sample]
    chains = [replace(chain, own_features=each.features) for chain, each in zip(chains, sample, strict=True)]
    for name, given in ("gold", sample), ("chains", chains):
        api.train(given, "refined", QUICK | {"data.dev": given[:20]}, run_dir=tmp_path / name)
    assert weights(tmp_path / "gold") == weights(tmp_path / "chains")
    assert (
        results(tmp_path / "gold")["dev_accuracy"]["directed"]
        > results(tmp_path / "chains")["dev_accuracy"]["directed"]
    )


def test_trees_overrule_the_priors_and_teach_their_own_labels(sample):
    """No induced grammar has these trees, in which each word hangs from the one before."""

    def chain(sentence):
        labels = ["TOP", *("MARK" if tag == "PUNCT" else "NEXT" for tag in sentence.tags[1:])]
        return annotated(sentence, range(len(labels)), labels)

    parser = api.train(sample, "refined", TO_THE_TREES | {"data.trees": map(chain, sample[:100]), "network.trust": 0.5})
    parses = parser.parse(sample[100:])
    assert api.evaluate(map(chain, sample[100:]), parses)["labelled"] > 90
    assert {label for parse in parses for label in parse.labels} == {"TOP", "MARK", "NEXT"}
    for parse in parses:
        assert_valid(parse.derivation)


def test_partial_trees_teach_what_they_have_and_leave_the_rest(sample):
    def only_subjects(sentence):
        is_subject = [tag == "PRON" and word == 0 for word, tag in enumerate(sentence.tags)]
        heads = [head if keep else None for head, keep in zip(sentence.heads, is_subject, strict=True)]
        return annotated(sentence, heads, ["nsubj:pron" if keep else "_" for keep in is_subject])

    settings = TO_THE_TREES | {"data.trees": map(only_subjects, sample), "network.tree_steps": 15}
    parses = api.train(sample, "refined", settings).parse(sample)
    labels = [parse.labels[0] for parse in parses if parse.tags[:2] == ["PRON", "VERB"]]
    assert labels.count("nsubj:pron") > 0.8 * len(labels) > 0
    assert {label for parse in parses for label in parse.labels} - set(RELATIONS) == {"nsubj:pron"}
    assert api.evaluate(sample, parses)["directed"] > 75


def test_trees_are_not_scored_and_need_neither_tags_nor_other_text(sample, tmp_path):
    api.train(sample[:50], "refined", QUICK | {"data.trees": sample[40:60]}, run_dir=tmp_path / "both")
    assert results(tmp_path / "both")["accuracy"]["sentences"] == 40
    assert results(tmp_path / "both")["tokens"] == sum(len(each.words) for each in sample[:60])
    api.train(None, "refined", QUICK | {"data.trees": sample[:20]}, run_dir=tmp_path / "alone")
    assert results(tmp_path / "alone")["tokens"] == sum(len(each.words) for each in sample[:20])
    untagged = [replace(annotated(each, each.heads), tags=["_"] * len(each.words), fine_tags=None) for each in sample]
    api.train(sample[:50], "refined", QUICK | {"data.trees": untagged[50:55]}, run_dir=tmp_path / "untagged")
    assert results(tmp_path / "untagged")["trees"] == 5


def test_prose_is_tagged_and_gives_vectors_and_examples(hdpccg, sample, prose, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_TOKENS_IN_A_PASSAGE", 100)
    (tmp_path / "more.txt").write_text("The zebra sleeps. " * 6)
    settings = QUICK | {"data.raw": f"[{prose},{tmp_path}/more.txt]", "run_dir": tmp_path / "run", "front_end": True}
    hdpccg.ok(*arguments(settings), f"data.train={SAMPLE}")
    assert results(tmp_path / "run")["tokens"] == pytest.approx(
        2 * sum(len(each.words) for each in sample) + 24, rel=0.02
    )
    coder = read_model(tmp_path / "run").description["coder"]
    assert "zebra" in coder["words_with_vectors"] and "word zebra" in coder["attributes"]
    assert "nsubj" in hdpccg.ok("parse", f"checkpoint={tmp_path}/run", stdin=b"The zebra sleeps.").out
    (tmp_path / "more.txt").write_text("The zebra wakes. " * 6)
    assert "the training data" in hdpccg.error(*arguments(settings), f"data.train={SAMPLE}", "resume=true")


def test_a_run_resumes_exactly_in_every_stage_and_leaves_torchs_numbers_alone(sample, tmp_path, monkeypatch):
    monkeypatch.setattr(stages, "STEPS_IN_AN_ITERATION", 2)
    settings = QUICK | {"data.trees": sample[:5]}
    before = torch.get_rng_state()
    api.train(sample, "refined", settings, run_dir=tmp_path / "whole")
    assert torch.equal(before, torch.get_rng_state())
    for stop in (1, 3, 4, 6, 100):
        api.train(sample, "refined", settings | {"training.max_iterations": stop}, run_dir=tmp_path / "broken")
    assert [line["stage"] for line in metrics(tmp_path / "broken")] == ["imitation"] * 3 + ["trees"] * 2 + [
        "revision"
    ] * 2
    assert (tmp_path / "broken/model.safetensors").read_bytes() == (tmp_path / "whole/model.safetensors").read_bytes()
    assert not any(name.startswith("adam.") for name in weights(tmp_path / "whole"))
    with pytest.raises(InputError, match="the training data"):
        api.train(sample, "refined", settings | {"data.trees": sample[:6]}, run_dir=tmp_path / "broken")


def test_mixed_precision_learns_nearly_the_same(sample):
    curves = {}
    for mixed in (False, True):
        lines = curves[mixed] = []
        api.train(sample, "refined", QUICK | {"network.mixed_precision": mixed}, on_iteration=lines.append)
    plain, mixed = ([line["log_likelihood"] for line in lines] for lines in curves.values())
    assert mixed != plain and mixed == pytest.approx(plain, rel=0.05)


def test_two_processes_refine_as_one_does(hdpccg, sample, tmp_path):
    """With one tree, the second process has nothing to do in that stage."""
    api.write(sample[:1], tmp_path / "tree.conllu")
    command = arguments(QUICK | {"network.dropout": 0, "device": "cpu", "data.trees": tmp_path / "tree.conllu"})
    hdpccg.ok(*command, f"run_dir={tmp_path}/one")
    run = subprocess.run(
        [*torchrun(), *command, f"run_dir={tmp_path}/two"], env=LOOPBACK, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    assert json.loads((tmp_path / "two/run.json").read_text())["processes"] == 2
    for one, two in zip(metrics(tmp_path / "one"), metrics(tmp_path / "two"), strict=True):
        assert (two["sentences"], two["log_likelihood"]) == (
            one["sentences"],
            pytest.approx(one["log_likelihood"], rel=1e-3),
        )
    alone, together = (read_model(tmp_path / name).tensors["network.as_head.weight"] for name in ("one", "two"))
    np.testing.assert_allclose(together, alone, atol=1e-3)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("experiment=universal data.raw={sample}", "data.raw needs experiment=refined"),
        ("data.raw={sample}", "data.train= or data.word_list="),
        ("data.word_list={sample}", "needs data.raw="),
        ("data.word_list={sample} data.train={sample}", "stands in for tagged text"),
        ("data.trees={folder}/tagged", "has no sentence with dependency heads"),
        ("data.trees={folder}/cycle", "cycle:1: the heads form a cycle"),
        ("data.trees={folder}/range", "range:1: head 7 is out of range"),
        ("network.max_length=1 data.train={folder}/tagged", "longer than network.max_length=1"),
        ("network.layers=0", "network.layers=0 must be at least 1"),
    ],
)
def test_mistakes_are_explained(hdpccg, tmp_path, line, message):
    (tmp_path / "tagged").write_text("Dogs/NOUN bark/VERB\n")
    for name, heads in ("cycle", [2, 1, None]), ("range", [7, None, None]):
        (tmp_path / name).write_text(json.dumps({"words": list("abc"), "tags": ["NOUN"] * 3, "heads": heads}))
    given = line.format(sample=SAMPLE, folder=tmp_path).split()
    assert message in hdpccg.error("train", "experiment=refined", *given, f"run_dir={tmp_path}/run")
    assert not (tmp_path / "run").exists()


def test_a_terminal_shows_a_progress_bar(capsys, caplog, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with caplog.at_level(logging.INFO, "hdpccg"), status("Iteration 1"):
        show_progress(1, 4)
    assert "25%" in capsys.readouterr().err
