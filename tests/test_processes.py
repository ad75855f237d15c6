"""Two real processes on loopback."""

import subprocess

import numpy as np
import pytest
import torch
import treebank
from hypothesis import given
from hypothesis import strategies as st
from support import AS_PROCESS, LOOPBACK, free_port, metrics, torchrun

from hdpccg.corpus.batching import batches, shard
from hdpccg.errors import LostProcess
from hdpccg.runs.model_files import read_model
from hdpccg.runs.processes import ProcessGroup

lengths = st.lists(st.integers(1, 40), max_size=200).map(lambda values: np.array(sorted(values), int))


@given(lengths, st.integers(1, 7))
def test_shards_partition_the_corpus_and_balance_its_cubes(sizes, ranks):
    shards = [shard(sizes, rank, ranks) for rank in range(ranks)]
    assert sorted(np.concatenate(shards)) == list(range(len(sizes)))
    loads = [(sizes[rows] ** 3).sum() for rows in shards]
    assert max(loads) - min(loads) <= sizes.max(initial=0) ** 3


@given(lengths)
def test_batches_cover_the_corpus_within_their_limits(sizes):
    slices = list(batches(sizes, lambda words: 100 // words, 1.5))
    assert [row for rows in reversed(slices) for row in range(rows.start, rows.stop)] == list(range(len(sizes)))
    assert all(
        len(sizes[rows]) * sizes[rows].max() <= 100 and sizes[rows].max() <= 1.5 * sizes[rows].min() for rows in slices
    )


@pytest.mark.parametrize("case", ["batch", "stochastic", "an idle rank"])
def test_two_processes_learn_what_one_does(hdpccg, tmp_path, case):
    (tmp_path / "one sentence").write_text("the/DET dog/NOUN barks/VERB\n")
    settings = ["train", "device=cpu", "training.max_iterations=4", "training.tolerance=0"] + {
        "batch": [f"data.dev={tmp_path}/one sentence"],
        "stochastic": ["training.algorithm=stochastic", "training.minibatch_size=40"],
        "an idle rank": [f"data.train={tmp_path}/one sentence"],
    }[case]
    alone = hdpccg.ok(*settings, f"run_dir={tmp_path}/one")
    if case == "batch":  # and they can pick up where one left off
        hdpccg.ok(*settings, f"run_dir={tmp_path}/two", "training.max_iterations=1")
    run = subprocess.run(
        [*torchrun(), *settings, f"run_dir={tmp_path}/two", "resume=true"],
        env=LOOPBACK,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert run.returncode == 0, run.stderr
    assert (
        "in 2 processes" in run.stderr
        and run.stdout.count("Learned lexicon") == alone.out.count("Learned lexicon") == 1
    )
    for name, expected in read_model(tmp_path / "one").tensors.items():
        np.testing.assert_allclose(read_model(tmp_path / "two").tensors[name], expected, rtol=1e-4, atol=1e-4)
    for found, expected in zip(metrics(tmp_path / "two"), metrics(tmp_path / "one"), strict=True):
        assert [found.get(key) for key in ("log_likelihood", "dev_log_likelihood")] == pytest.approx(
            [expected.get(key) for key in ("log_likelihood", "dev_log_likelihood")]
        )


def test_a_sweep_in_two_processes(tmp_path):
    line = [*torchrun(), "train", "--multirun", "experiment=paper", "device=cpu", "training.max_iterations=2"]
    line += ["model.alpha_power=0,1,2", "timeout_minutes=2", f"run_dir={tmp_path}"]
    run = subprocess.run(line, env=LOOPBACK, capture_output=True, text=True, timeout=300)
    assert run.returncode == 0, run.stderr
    assert len({metrics(tmp_path / job)[1]["log_likelihood"] for job in "012"}) == 3


def test_only_the_first_rank_writes_to_the_run_folder(tmp_path):
    """Each rank has a folder of its own here, as on two nodes."""
    data = treebank.write(tmp_path / "trees.auto", treebank.sentences(30))
    job = LOOPBACK | {"WORLD_SIZE": "2", "MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(free_port())}
    line = [
        *AS_PROCESS,
        "train",
        "experiment=loglinear",
        "device=cpu",
        f"data.train={data}",
        "training.max_iterations=2",
    ]
    ranks = [subprocess.Popen([*line, f"run_dir={tmp_path}/{rank}"], env=job | {"RANK": rank}) for rank in "01"]
    assert [rank.wait(timeout=600) for rank in ranks] == [0, 0]
    assert (tmp_path / "0/model.json").exists() and not (tmp_path / "1").exists()


def test_a_rank_that_never_comes_times_out(tmp_path):
    job = LOOPBACK | {"WORLD_SIZE": "2", "RANK": "0", "MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(free_port())}
    line = [*AS_PROCESS, "train", "device=cpu", "timeout_minutes=0.02", f"run_dir={tmp_path}"]
    run = subprocess.run(line, env=job, capture_output=True, text=True, timeout=120)
    assert run.returncode == 1 and "raise timeout_minutes=" in run.stderr


@pytest.mark.parametrize(
    ("cause", "raised"), [("Connection closed by peer", LostProcess), ("CUDA out of memory", RuntimeError)]
)
def test_a_failed_exchange_keeps_its_cause(monkeypatch, cause, raised):
    def fail(_):
        raise RuntimeError(cause)

    monkeypatch.setattr(torch.distributed, "all_reduce", fail)
    with pytest.raises(RuntimeError, match=cause) as error:
        ProcessGroup(0, 2).sum(torch.zeros(1))
    assert error.type is raised


def test_a_killed_rank_ends_the_job(sample_run, tmp_path):
    """Started without torchrun, which would otherwise end the survivor itself."""
    job = LOOPBACK | {"WORLD_SIZE": "2", "MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(free_port())}
    line = [
        *AS_PROCESS,
        "train",
        "device=cpu",
        "training.tolerance=0",
        "training.max_iterations=100000",
        f"run_dir={tmp_path}",
    ]
    leader, other = (
        subprocess.Popen(line, env=job | {"RANK": str(rank)}, stderr=subprocess.PIPE, text=True) for rank in range(2)
    )
    try:
        assert any("iteration   3" in text for text in leader.stderr)
        other.kill()
        _, rest = leader.communicate(timeout=120)
    finally:
        leader.kill()
        other.kill()
    assert leader.returncode == 1 and "lost contact" in rest and "Traceback" not in rest
    assert read_model(tmp_path).progress["state"]["iteration"] >= 3
