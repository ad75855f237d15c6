"""Running the command line from tests."""

import contextlib
import io
import json
import logging
import os
import socket
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent
SAMPLE = ROOT / "hdpccg/samples/english.conllu"
INPUTS = ROOT / "tests/inputs"
AS_PROCESS = [sys.executable, "-m", "hdpccg"]
LOOPBACK = os.environ | {"GLOO_SOCKET_IFNAME": "lo" if sys.platform == "linux" else "lo0"}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def torchrun():
    """The command as two processes."""
    job = "--nproc-per-node=2", "--master-addr=127.0.0.1", f"--master-port={free_port()}"
    return [sys.executable, "-m", "torch.distributed.run", *job, "-m", "hdpccg"]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


class Command:
    """Calls `hdpccg` in this process, which saves importing torch each time."""

    def __call__(self, *arguments, stdin=b""):
        from hdpccg.cli.main import main

        out, err = io.TextIOWrapper(io.BytesIO(), "utf-8"), io.StringIO()
        real_stdin, sys.stdin = sys.stdin, io.TextIOWrapper(io.BufferedReader(io.BytesIO(stdin)))
        try:
            with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
                status = main([str(argument) for argument in arguments])
        finally:
            sys.stdin = real_stdin
            logger = logging.getLogger("hdpccg")
            logger.handlers, logger.propagate = [], True
            logger.setLevel(logging.NOTSET)
        out.flush()
        return Outcome(status, out.buffer.getvalue().decode(), err.getvalue())

    def ok(self, *arguments, **options):
        outcome = self(*arguments, **options)
        assert outcome.status == 0, outcome.err
        return outcome

    def error(self, *arguments, **options):
        """The message of a command that must fail as a user's mistake."""
        outcome = self(*arguments, **options)
        assert outcome.status == 2, outcome.err
        assert outcome.err.count("hdpccg: error:") == 1
        return outcome.err.partition("hdpccg: error: ")[2]


def validate(path):
    run = subprocess.run(
        [Path(sys.executable).with_name("udvalidate"), "--lang", "en", "--level", "2", path],
        capture_output=True,
        text=True,
    )
    assert "*** PASSED ***" in run.stderr + run.stdout, run.stderr[-2000:]


def metrics(folder):
    return [json.loads(line) for line in (folder / "metrics.jsonl").read_text().splitlines()]


def results(folder):
    return json.loads((folder / "results.json").read_text())


def on_cpu(memory_mb=1024):
    """A job for a learner that a test drives itself."""
    from hdpccg.chart.engine import Engine
    from hdpccg.models.family import Job

    return Job(Engine.choose("cpu", memory_mb=memory_mb))


def iterated(learner, times=1, state=None):
    """The learner's state after so many more iterations."""
    state = state or learner.initial_state()
    for _ in range(times):
        state, _ = learner.iterate(state)
    return state
