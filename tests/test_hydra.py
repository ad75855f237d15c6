"""Hydra as its users know it."""

import csv
import json
import signal
import subprocess

import pytest
import yaml
from omegaconf import OmegaConf
from support import AS_PROCESS, SAMPLE, metrics

from hdpccg.runs.signals import StopRequest

QUICK = "experiment=paper", "training.max_iterations=2"


def test_cfg_job_shows_the_settings(hdpccg):
    assert yaml.safe_load(hdpccg.ok("train", "--cfg", "job", "model.alpha_power=2").out)["model"]["alpha_power"] == 2


def test_a_users_own_presets(hdpccg, tmp_path):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment/mine.yaml").write_text(
        "# @package _global_\ndefaults: [paper]\ntraining: {max_iterations: 3}\ndata: {max_length: 4}\n"
    )
    outcome = hdpccg.ok("train", "--config-dir", tmp_path, "experiment=mine", f"run_dir={tmp_path}/run")
    assert len(metrics(tmp_path / "run")) == 3 and "data.max_length=4" in outcome.err


def test_a_sweep_and_its_table(hdpccg, tmp_path):
    hdpccg.ok(
        "train",
        "--multirun",
        *QUICK,
        "model.alpha_power=0,2",
        f"data.train={SAMPLE}",
        f"data.dev={SAMPLE}",
        f"run_dir={tmp_path}/my sweep",
    )
    rows = json.loads(hdpccg.ok("summarize", f"runs={tmp_path}/my sweep", "format=json").out)
    assert [(row["model.alpha_power"], row["iterations"], row["finished"]) for row in rows] == [
        (0, 2, True),
        (2, 2, True),
    ]
    assert rows[0]["dev_log_likelihood"] != rows[1]["dev_log_likelihood"] and "model.estimator" not in rows[0]
    table = list(csv.DictReader(hdpccg.ok("summarize", f"runs={tmp_path}/*", "format=csv").out.splitlines()))
    assert [float(row["accuracy"]) for row in table] == [row["accuracy"] for row in rows]
    assert "model.alpha_power" in hdpccg.ok("summarize", f"runs={tmp_path}").out


@pytest.mark.parametrize("key", ["data.release", "data.treebank", "data.encoding", "device"])
@pytest.mark.parametrize("text", ["2.10", "007", "1e3", "True", "1_0"])
def test_text_stays_text(hdpccg, key, text):
    settings = OmegaConf.create(hdpccg.ok("train", "--cfg", "job", "data=ud", f"{key}={text}").out)
    assert OmegaConf.select(settings, key) == text


@pytest.mark.parametrize(("typed", "made"), [("~/grid", "home/grid"), ("a${x}b", "a${x}b"), ("s${seed}", "s0")])
@pytest.mark.parametrize("sweep", [[], ["--multirun", "model.alpha_power=1,2"]])
def test_new_folders_are_where_the_user_means(hdpccg, tmp_path, monkeypatch, typed, made, sweep):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    hdpccg.ok("train", *sweep, *QUICK, f"run_dir={typed}")
    assert len(metrics(tmp_path / made / ("1" if sweep else ""))) == 2
    assert [path.name for path in tmp_path.iterdir()] == [made.partition("/")[0]]


@pytest.mark.parametrize(
    ("output", "files"), [("${x}.jsonl", ["${x}.0.jsonl", "${x}.1.jsonl"]), ("best${nbest}", ["best1", "best2"])]
)
def test_each_job_of_a_sweep_has_its_own_output(hdpccg, sample_run, tmp_path, monkeypatch, output, files):
    monkeypatch.chdir(tmp_path)
    hdpccg.ok("parse", "-m", f"checkpoint={sample_run}", f"input={SAMPLE}", "nbest=1,2", f"output={output}")
    assert ["# rank = 2" in (tmp_path / name).read_text() for name in files] == [False, True]


def test_a_launchers_sigterm_handler_is_left_in_place():
    received = []
    before = signal.signal(signal.SIGTERM, lambda number, _: received.append(number))
    try:
        with StopRequest() as stop:
            signal.raise_signal(signal.SIGTERM)
    finally:
        signal.signal(signal.SIGTERM, before)
    assert received == [signal.SIGTERM] and not stop()


def test_held_out_likelihood_is_the_next_iterations_on_the_same_text(hdpccg, tmp_path):
    hdpccg.ok("train", *QUICK, f"data.dev={SAMPLE}", f"run_dir={tmp_path}", "tensorboard=true")
    first, second = metrics(tmp_path)
    assert first["dev_log_likelihood"] == pytest.approx(second["log_likelihood"])

    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    logged = EventAccumulator(str(tmp_path / "tensorboard")).Reload().Scalars("log_likelihood")
    assert [event.value for event in logged] == pytest.approx([first["log_likelihood"], second["log_likelihood"]])


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_launchers(sample_run, tmp_path, launcher):
    line = [
        *AS_PROCESS,
        "train",
        "-m",
        f"hydra/launcher={launcher}",
        *QUICK,
        "model.estimator=hdp,mle",
        f"run_dir={tmp_path}",
    ]
    run = subprocess.run(line, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert metrics(tmp_path / "0")[1]["log_likelihood"] != metrics(tmp_path / "1")[1]["log_likelihood"]
