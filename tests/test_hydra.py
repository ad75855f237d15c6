"""Hydra as its users know it."""

import csv
import json
import subprocess

import pytest
import yaml
from support import AS_PROCESS, SAMPLE, metrics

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
