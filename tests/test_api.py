"""The Python interface: it gives what the commands give, for every family, and leaves the process alone."""

import dataclasses
import gzip
import json
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import treebank
from support import SAMPLE, metrics

import hdpccg as api
from hdpccg import InputError, Orderer, Parser
from hdpccg.cli import train as train_command
from hdpccg.training.presets import compose, preset_names

pytestmark = pytest.mark.xdist_group("forests")

QUICK = {
    "universal": {"training.max_iterations": 3},
    "paper": {"training.max_iterations": 3},
    "refined": {"network.imitation_steps": 3, "network.revision_steps": 3},
    "neural": {"training.epochs": 2, "model.hidden_size": 8, "model.embedding_size": 8},
    "generative": {},
    "loglinear": {"training.max_iterations": 3},
    "transfer": {"training.max_iterations": 3},
    "ordering": {"model.bits": 14, "search.guide_cycles": 2},
}


def model_files(folder):
    return [(folder / name).read_bytes() for name in ("model.json", "model.safetensors")]


def as_arguments(settings):
    return [f"{key}={value}" for key, value in settings.items()]


@pytest.fixture(scope="module")
def sample():
    return list(api.read(SAMPLE))


@pytest.fixture(scope="module")
def parser(sample):
    return api.train(sample, settings=QUICK["universal"])


def test_every_preset_is_tested():
    assert sorted(QUICK) == preset_names()


@pytest.mark.parametrize("experiment", QUICK)
def test_python_and_the_command_give_the_same_model_and_results(hdpccg, tmp_path, experiment):
    train = treebank.write(tmp_path / "train.auto", treebank.sentences(40))
    test = treebank.write(tmp_path / "test.auto", treebank.sentences(15, seed=1))
    settings = dict(QUICK[experiment])
    if experiment == "transfer":
        settings["data.coarse"] = tmp_path / "coarse.mrg"
        settings["data.coarse"].write_text(treebank.penn_style(treebank.sentences(60, seed=2)))
    run = tmp_path / "command"
    hdpccg.ok("train", f"experiment={experiment}", f"data.train={train}", f"run_dir={run}", *as_arguments(settings))

    model = api.train(api.read(train), experiment, settings)
    model.save(tmp_path / "python")
    assert model_files(tmp_path / "python") == model_files(run)
    type(model).load(run).save(tmp_path / "copy")
    assert model_files(tmp_path / "copy") == model_files(run)

    gold = list(api.read(test))
    files = f"checkpoint={tmp_path}/python", f"input={test}", f"output={tmp_path}/command.out"
    if experiment == "ordering":
        assert isinstance(model, Orderer)
        predicted = model.order([sentence.words for sentence in gold])
        hdpccg.ok("order", *files, "constraints=none")
        api.write(predicted, tmp_path / "python.out", format="words")
    else:
        assert isinstance(model, Parser)
        predicted = model.parse(gold)
        hdpccg.ok("parse", *files, "format=jsonl")
        api.write(predicted, tmp_path / "python.out", format="jsonl")
    assert (tmp_path / "python.out").read_text() == (tmp_path / "command.out").read_text()
    printed = hdpccg.ok("evaluate", f"gold={test}", f"predicted={tmp_path}/command.out", "format=json").out
    assert api.evaluate(gold, predicted) == json.loads(printed)
    assert "<html" in hdpccg.ok("report", f"checkpoint={tmp_path}/python", "output=-").out


@pytest.mark.parametrize("experiment", QUICK)
def test_presets_compose_as_hydra_composes_them(hdpccg, monkeypatch, experiment):
    by_hydra = []
    monkeypatch.setattr(train_command, "run", by_hydra.append)
    overrides = {"run_dir": "somewhere", "seed": 3, "data.max_length": 7, "data.tag_column": "xpos"}
    hdpccg.ok("train", f"experiment={experiment}", *as_arguments(overrides))
    assert by_hydra == [compose(experiment, overrides)[1]]


def test_a_preset_of_ones_own_and_nested_settings(tmp_path):
    (tmp_path / "mine.yaml").write_text("# @package _global_\ndefaults: [paper]\ntraining: {max_iterations: 2}\n")
    own = api.train(SAMPLE, tmp_path / "mine.yaml")
    assert own.lexicon == api.train(SAMPLE, "paper", {"training": {"max_iterations": np.int64(2)}}).lexicon
    assert own.lexicon != api.train(SAMPLE, "paper", {"training.max_iterations": 3}).lexicon


def spacy_document(sentences):
    sents = [[SimpleNamespace(text=word, pos_=tag, tag_="") for word, tag in each.tokens] for each in sentences]
    return SimpleNamespace(vocab=None, sents=sents, has_annotation=lambda _: True)


def stanza_document(sentences):
    words = [[SimpleNamespace(text=word, upos=tag, xpos=None) for word, tag in each.tokens] for each in sentences]
    return SimpleNamespace(sentences=[SimpleNamespace(words=each) for each in words])


FORMS = {
    "a path": lambda sentences: SAMPLE,
    "a list of paths": lambda sentences: [str(SAMPLE)],
    "pairs": lambda sentences: [each.tokens for each in sentences],
    "a generator": lambda sentences: (iter(each.tokens) for each in sentences),
    "spaCy": spacy_document,
    "Stanza documents": lambda sentences: [stanza_document(sentences[:9]), stanza_document(sentences[9:])],
}


@pytest.mark.parametrize("form", FORMS)
def test_the_form_of_the_text_makes_no_difference(sample, parser, form):
    assert api.train(FORMS[form](sample), settings=QUICK["universal"]).lexicon == parser.lexicon


def test_a_run_that_its_callback_ends_resumes_to_the_unbroken_model(sample, parser, tmp_path):
    def stop_after_two(line):
        if line["iteration"] == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        api.train(sample, settings=QUICK["universal"], run_dir=tmp_path / "run", on_iteration=stop_after_two)
    seen = []
    api.train(sample, settings=QUICK["universal"], run_dir=tmp_path / "run", on_iteration=seen.append)
    assert [line["iteration"] for line in seen] == [3] and seen == metrics(tmp_path / "run")[2:]
    parser.save(tmp_path / "unbroken")
    assert model_files(tmp_path / "run") == model_files(tmp_path / "unbroken")
    with pytest.raises(InputError, match="cannot resume"):
        api.train(sample[:50], settings=QUICK["universal"], run_dir=tmp_path / "run")
    assert model_files(tmp_path / "run") == model_files(tmp_path / "unbroken")


def test_saving_replaces_another_model_only_on_request(sample, parser, tmp_path):
    other = api.train(sample[:50], settings=QUICK["universal"])
    parser.save(tmp_path)
    parser.save(tmp_path)
    with pytest.raises(InputError, match="overwrite"):
        other.save(tmp_path)
    assert Parser.load(tmp_path).lexicon == parser.lexicon != other.lexicon
    other.save(tmp_path, overwrite=True)
    assert Parser.load(tmp_path).lexicon == other.lexicon


LEAVES_NO_TRACE = """
import gc, logging, os, random, signal, sys, warnings
import numpy, torch
import hdpccg

def state():
    logger = logging.getLogger("hdpccg")
    return {
        "signals": [signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM)],
        "threads": torch.get_num_threads(),
        "torch": (torch.is_grad_enabled(), torch.get_default_dtype(), torch.get_rng_state().tolist()),
        "random": (random.getstate(), numpy.random.get_state()[1].tolist()),
        "logging": (logger.level, logger.propagate, logger.handlers[:], logging.root.handlers[:]),
        "collector": (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()),
        "process": (dict(os.environ), os.getcwd(), os.listdir(), sys.argv[:], sys.stdout, sys.stderr),
    }

def check_signals(_):
    assert state()["signals"] == before["signals"]

before = state()
for experiment, settings in {quick!r}.items():
    settings["threads"] = before["threads"] + 1
    hdpccg.train({treebank!r}, experiment, settings, on_iteration=check_signals)
    changed = [key for key, value in state().items() if value != before[key]]
    assert not changed, (experiment, changed)
assert "hydra" not in sys.modules
"""


def test_training_prints_nothing_and_changes_nothing(tmp_path):
    path = treebank.write(tmp_path / "train.auto", treebank.sentences(30))
    script = LEAVES_NO_TRACE.replace("{quick!r}", repr(QUICK)).replace("{treebank!r}", repr(str(path)))
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_reading_writing_and_scoring_import_no_torch():
    script = (
        f"import sys, hdpccg; text = list(hdpccg.read({str(SAMPLE)!r})); hdpccg.write(text, None, 'jsonl');"
        "assert hdpccg.evaluate(text, text)['directed'] == 100 and 'torch' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"experiment": "universe"}, "is not one of generative, loglinear"),
        ({"settings": {"model.alpha_powr": 2}}, "alpha_power"),
        ({"settings": {"data.max_length": "long"}}, "data.max_length"),
        ({"settings": {"data.max_length": 0}}, "data.max_length=0"),
        ({"settings": ["data.max_length=3"]}, "must be a dictionary"),
        ({"settings": {"data.train": SAMPLE}}, "given twice"),
        ({"data": []}, "<data.train>"),
        ({"data": "no such file"}, "no such file"),
        ({"data": [[("Dogs", "NOUN")], [("bark", 3)]]}, "<data.train>:2: a word and its tag must be strings"),
        ({"data": [["Dogs", "bark"]]}, "needs a tagger"),
        ({"data": [("Dogs", "NOUN"), ("bark", "VERB")]}, "Pass a list of tagged sentences"),
        ({"experiment": {"seed": 1}}, "give settings as settings="),
        ({"data": [[("Dogs", "NOUN")]], "experiment": "loglinear"}, "<data.train>:1"),
    ],
)
def test_mistakes_are_explained(arguments, message):
    with pytest.raises(InputError, match=message):
        api.train(**{"data": SAMPLE} | arguments)


def test_paths_and_sentences_are_not_mistaken_for_each_other(parser):
    for path in SAMPLE, str(SAMPLE):
        with pytest.raises(InputError, match=r"hdpccg\.read\(path\)"):
            parser.parse(path)
    with SAMPLE.open() as stream, pytest.raises(InputError, match="expected a path"):
        api.read(stream)


@pytest.mark.parametrize(
    "rows", ["Dogs,NOUN\nbark,VERB\n", "1;Dogs;_;NOUN;_;_;2;dep;_;_\n2;bark;_;VERB;_;_;0;root;_;_\n"]
)
def test_a_spreadsheets_rows_are_not_read_as_words(tmp_path, rows):
    (tmp_path / "rows").write_text(rows)
    with pytest.raises(InputError, match=r"rows:1: .*Columns need tabs"):
        list(api.read(tmp_path / "rows"))
    (tmp_path / "rows").write_text("Yes,please\n1,000\nYes , NOUN\n")
    assert [each.words for each in api.read(tmp_path / "rows")] == [["Yes,please"], ["1,000"], ["Yes", ",", "NOUN"]]


def test_a_sentence_has_what_its_file_holds(sample, tmp_path):
    first = sample[0]
    assert (first.words[1], first.tags[1], first.heads[1], first.categories) == ("baker", "NOUN", 3, None)
    (tmp_path / "text").write_text("Dogs/NOUN bark/VERB\n")
    (tagged,) = api.read(tmp_path / "text")
    assert (tagged.tokens, tagged.heads, tagged.labels) == ([("Dogs", "NOUN"), ("bark", "VERB")], None, None)
    (derived,) = api.read(treebank.write(tmp_path / "auto", treebank.sentences(1)))
    assert derived.derivation == treebank.sentences(1)[0].derivation and derived.heads == derived.derivation.heads()


def test_write_goes_by_the_suffix_and_leaves_no_half_file(sample, parser, tmp_path):
    parses = parser.parse(sample)
    api.write(parses, tmp_path / "parses.auto.gz")
    assert gzip.decompress((tmp_path / "parses.auto.gz").read_bytes()).startswith(b"ID=")
    assert [each.derivation for each in api.read(tmp_path / "parses.auto.gz")] == [each.derivation for each in parses]

    (tmp_path / "kept").write_text("before")
    spaced = dataclasses.replace(sample[0], words=["a b", *sample[0].words[1:]])
    with pytest.raises(InputError, match=r"english\.conllu:\d+: 'a b' holds a space"):
        api.write([sample[1], spaced], tmp_path / "kept", format="words")
    assert (tmp_path / "kept").read_text() == "before"


def test_evaluate_refuses_parses_of_other_sentences(sample, parser):
    with pytest.raises(InputError, match=r"english\.conllu:\d+"):
        api.evaluate(sample, parser.parse(sample[1:]))
