"""Nothing is lost: kills, signals, full disks and damaged files."""

import json
import resource
import shutil
import signal
import subprocess
import time

import pytest
from support import AS_PROCESS, ROOT, SAMPLE, metrics

from hdpccg import InputError, Orderer, Parser, Word
from hdpccg.runs.model_files import FORMAT_VERSION, read_model

LONG = "experiment=paper", "training.tolerance=0", "training.max_iterations=400", "training.checkpoint_seconds=0"


def curve(folder):
    return [(line["iteration"], line["log_likelihood"]) for line in metrics(folder)]


def assert_same_run(found, expected):
    assert (found / "model.safetensors").read_bytes() == (expected / "model.safetensors").read_bytes()
    assert curve(found) == curve(expected)
    assert {path.name for path in found.iterdir()} == {path.name for path in expected.iterdir()}


@pytest.fixture(scope="module")
def unbroken(hdpccg, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    hdpccg.ok("train", *LONG, f"run_dir={folder}")
    return folder


def start(folder, *settings):
    return subprocess.Popen(
        [*AS_PROCESS, "train", *LONG, f"run_dir={folder}", *settings],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )


def wait_for(process, iterations):
    for text in ["Grammar:"] + ["log-likelihood"] * iterations:
        assert any(text in line for line in process.stderr)


@pytest.mark.xdist_group("checkpoints")
def test_resuming_after_kills_gives_the_unbroken_model(hdpccg, unbroken, tmp_path):
    for iterations, delay in ((0, 0), (3, 0.002), (20, 0.011)):
        process = start(tmp_path, "resume=true")
        wait_for(process, iterations)
        time.sleep(delay)
        process.kill()
        assert process.wait() == -signal.SIGKILL
    assert 23 <= read_model(tmp_path).progress["state"]["iteration"] < 400
    with (tmp_path / "metrics.jsonl").open("a") as stream:
        stream.write('{"iteration": 1')
    (tmp_path / ".model.safetensors.1.draft").write_bytes(b"half")
    hdpccg.ok("train", *LONG, f"run_dir={tmp_path}", "resume=true")
    assert_same_run(tmp_path, unbroken)


@pytest.mark.xdist_group("checkpoints")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_and_exits(hdpccg, unbroken, tmp_path, number):
    process = start(tmp_path, "training.checkpoint_seconds=1000")
    wait_for(process, 5)
    process.send_signal(number)
    rest = process.stderr.read()
    assert process.wait() == 128 + number and "resume=true" in rest and "Traceback" not in rest
    assert 5 <= read_model(tmp_path).progress["state"]["iteration"] == len(metrics(tmp_path)) < 400
    hdpccg.ok("train", *LONG, f"run_dir={tmp_path}", "resume=true")
    assert_same_run(tmp_path, unbroken)


def test_stochastic_training_resumes_exactly(hdpccg, tmp_path):
    settings = "train", "training.algorithm=stochastic", "training.minibatch_size=20", "resume=true"
    for name, stops in (("whole", [4]), ("broken", [2, 4])):
        for stop in stops:
            hdpccg.ok(*settings, f"training.max_iterations={stop}", f"run_dir={tmp_path / name}")
    assert_same_run(tmp_path / "broken", tmp_path / "whole")


def test_a_full_disk_leaves_the_last_checkpoint_whole(hdpccg, tmp_path):
    hdpccg.ok("train", "training.max_iterations=2", f"run_dir={tmp_path}")
    before = (tmp_path / "model.safetensors").read_bytes()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) - 1, limits[1]))
    try:
        message = hdpccg.error("train", "training.max_iterations=4", f"run_dir={tmp_path}", "resume=true")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "could not write" in message and "model.safetensors" in message
    assert (tmp_path / "model.safetensors").read_bytes() == before and not list(tmp_path.glob(".*"))


@pytest.fixture
def run(sample_run, tmp_path):
    return shutil.copytree(sample_run, tmp_path / "run")


def test_a_model_is_replaced_only_on_request(hdpccg, run, sample_run, tmp_path):
    assert "overwrite=true" in hdpccg.error("train", f"run_dir={run}")
    assert "no such file" in hdpccg.error("train", f"run_dir={run}", "overwrite=true", "data.train=missing")
    assert_same_run(run, sample_run)
    hdpccg.ok("train", f"run_dir={run}", "overwrite=true", "training.max_iterations=1")
    assert len(metrics(run)) == read_model(run).progress["state"]["iteration"] == 1


def test_resuming_names_what_differs(hdpccg, run, sample_run, tmp_path):
    resume = "train", f"run_dir={run}", "resume=true"
    assert "model.log_floor was -25.0 and is now -20.0" in hdpccg.error(*resume, "model.log_floor=-20")
    (tmp_path / "other").write_text(SAMPLE.read_text().replace("ADV", "ADJ", 1))
    assert "the training data" in hdpccg.error(*resume, f"data.train={tmp_path}/other")
    hdpccg.ok(*resume, f"data.train={shutil.copy(SAMPLE, tmp_path / 'moved')}")
    assert_same_run(run, sample_run)


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("model.safetensors", lambda content: content[:-10], "model.safetensors is truncated"),
        ("model.safetensors", lambda content: b"", "model.safetensors is truncated"),
        ("model.safetensors", lambda content: content[:-3] + b"abc", "checksum"),
        ("model.json", lambda content: content[:100], "model.json is truncated"),
        ("model.json", lambda content: content.replace(b'"NOUN"', b'"NOUM"'), "checksum"),
        (
            "model.json",
            lambda content: json.dumps(json.loads(content) | {"format_version": 99}).encode(),
            "version 99.*upgrade",
        ),
    ],
)
def test_a_damaged_or_newer_model_is_explained(run, name, damage, message):
    (run / name).write_bytes(damage((run / name).read_bytes()))
    with pytest.raises(InputError, match=message):
        Parser.load(run)


FIXTURES = sorted((ROOT / "tests/fixtures").glob("v*-*"))
GROUPS = {
    "refined": "refined",
    "neural": "forests",
    "generative": "forests",
    "loglinear": "forests",
    "transfer": "forests",
    "ordering": "ordering",
}


def test_every_format_version_has_stored_models():
    assert {path.name.partition("-")[0] for path in FIXTURES} == {f"v{each + 1}" for each in range(FORMAT_VERSION)}


@pytest.mark.parametrize(
    "fixture",
    [
        pytest.param(path, id=path.name, marks=pytest.mark.xdist_group(GROUPS.get(path.name.partition("-")[2], "any")))
        for path in FIXTURES
    ],
)
def test_stored_models_give_what_they_gave_and_resume(hdpccg, tmp_path, monkeypatch, fixture):
    expected = json.loads((fixture / "expected.json").read_text())
    settings, sentence = expected.pop("settings"), expected.pop("sentence")
    following = expected.pop("next_log_likelihood", None)
    if tree := expected.pop("tree", None):
        (found,) = Orderer.load(fixture).order([[Word(**word) for word in tree]])
        assert found.score == pytest.approx(expected.pop("score_of_tree"), abs=1e-4)
    if "score" in expected:
        (found,) = Orderer.load(fixture).order([sentence])
    elif isinstance(sentence, str):
        (found,) = Parser.load(fixture).parse_text(sentence)
    else:
        (found,) = Parser.load(fixture).parse([sentence])
    for name, value in expected.items():
        assert getattr(found, name) == (pytest.approx(value, abs=1e-4) if isinstance(value, float) else value)
    if following is not None:
        monkeypatch.chdir(copy := shutil.copytree(fixture, tmp_path / fixture.name))
        hdpccg.ok("train", *settings, "data.train=text.txt", "run_dir=.", "resume=true", "training.max_iterations=4")
        assert curve(copy) == [(4, pytest.approx(following, rel=1e-4 if fixture.name[3:] in GROUPS else 1e-6))]
