"""Data, clocks and memory gauges for the benchmarks."""

from __future__ import annotations

import ctypes
import gc
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import torch

from hdpccg.chart.engine import Engine
from hdpccg.corpus.cache import load_corpus
from hdpccg.corpus.packed import Packing
from hdpccg.corpus.settings import Reading
from hdpccg.disk_cache import cache_folder
from hdpccg.models.family import Job
from hdpccg.models.induction.learner import InductionLearner
from hdpccg.models.induction.model import InducedModel
from hdpccg.models.induction.settings import InductionSettings

SAMPLE = Path(__file__).parents[2] / "hdpccg/samples/english.conllu"
WSJ15 = "wsj/wsj15.conll.gz"
EWT = "ud/English-EWT/en_ewt-ud-{}.conllu.gz"


@cache
def treebank(name: str) -> Path:
    if os.environ.get("HDPCCG_DATA"):
        return Path(os.environ["HDPCCG_DATA"], "data", name)
    print(f"HDPCCG_DATA is not set: the bundled sample stands in for {name}")
    return SAMPLE


@cache
def paper_model() -> InducedModel:
    """The 2013 model of the WSJ sample, trained until it converges."""
    sequences = load_corpus(treebank(WSJ15), Reading(), None, Packing(), cache_folder()).sequences
    learner = InductionLearner(sequences, InductionSettings(), Job(Engine.choose("cpu")))
    state = learner.initial_state()
    while not learner.is_finished(state):
        state, _ = learner.iterate(state)
    return state.model


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    if torch.cuda.is_initialized():
        torch.cuda.synchronize()
    return time.perf_counter() - started


def best_seconds(work: Callable[[], object], patience: float = 1.5) -> float:
    """The best of as many runs as fit into `patience` seconds."""
    times = [seconds(work)]
    while sum(times) < patience:
        times.append(seconds(work))
    return min(times)


@contextmanager
def threads(count: int) -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    yield
    torch.set_num_threads(before)


def peak_megabytes(work: Callable[[], object], device: str = "cpu") -> float:
    """How far memory rises during `work`. On a CPU this needs Linux, and is NaN elsewhere."""
    gc.collect()
    if device == "cuda":
        torch.cuda.reset_peak_memory_stats()
        before = torch.cuda.memory_allocated()
        work()
        return (torch.cuda.max_memory_allocated() - before) / 2**20
    if sys.platform != "linux":
        work()
        return float("nan")

    def high_water() -> float:
        return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024

    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    start = high_water()
    work()
    return high_water() - start


def command(*arguments: object) -> tuple[float, float]:
    """Seconds and peak megabytes of a whole `hdpccg` command."""
    # Started by a small process, since a child inherits its parent's high-water mark.
    measure = (
        "import resource, subprocess, sys, time; started = time.perf_counter();"
        "run = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True);"
        "print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss);"
        "sys.exit(run.stderr if run.returncode else 0)"
    )
    line = [sys.executable, "-c", measure, sys.executable, "-m", "hdpccg", *map(str, arguments)]
    elapsed, peak = subprocess.run(line, stdout=subprocess.PIPE, check=True).stdout.split()
    return float(elapsed), int(peak) / (2**20 if sys.platform == "darwin" else 2**10)
