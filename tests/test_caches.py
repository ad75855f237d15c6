"""What is cached on disk, be it machine code or arrays, never outlives the code or the inputs that made it."""

import subprocess
import sys

import numpy as np
import pytest

from hdpccg.disk_cache import DiskCache

KERNEL = """
from hdpccg.compiled import kernel
from toy.helpers import step

@kernel
def run(x):
    return step(x)
"""
HELPERS = """
from hdpccg.compiled import inlined
from toy import (
    constants,
)

@inlined
def step(x):
    return x + constants.STEP
"""
USE = "from toy.kernels import run; print(run(1), 'cached' if run.stats.cache_hits else 'compiled')"


def test_a_kernel_is_compiled_again_when_a_helper_or_a_constant_in_another_module_changes(tmp_path):
    package = tmp_path / "toy"
    package.mkdir()
    for name, source in {"__init__": "", "kernels": KERNEL, "helpers": HELPERS, "constants": "STEP = 1"}.items():
        (package / f"{name}.py").write_text(source)

    def use():
        return subprocess.check_output([sys.executable, "-B", "-c", USE], cwd=tmp_path, text=True).strip()

    assert use() == "2 compiled"
    (package / "unrelated.py").write_text("STEP = 5")
    assert use() == "2 cached"
    (package / "helpers.py").write_text(HELPERS.replace("x + ", "x - "))
    assert use() == "0 compiled"
    (package / "constants.py").write_text("STEP = 3")
    assert use() == "-2 compiled"


class Maker:
    """Counts its calls, and gives the count."""

    calls = 0

    def __call__(self):
        self.calls += 1
        return {"calls": np.array([self.calls])}


def test_arrays_are_made_once_for_each_key(tmp_path):
    make = Maker()

    def get(*inputs, code="hdpccg.errors", name="entry"):
        return DiskCache(tmp_path).keyed_by(*inputs, code=[code]).get(name, make)["calls"].item()

    assert [get(1), get(2), get(1, name="other"), get(1, code="hdpccg.arrays"), get(1), get(2)] == [1, 2, 3, 4, 1, 2]


@pytest.mark.parametrize("mapped", [False, True])
def test_a_damaged_entry_is_made_again(tmp_path, mapped):
    make = Maker()
    DiskCache(tmp_path).get("entry", make)
    (path,) = tmp_path.rglob("*.npy")
    path.write_bytes(path.read_bytes()[:-4])
    assert [DiskCache(tmp_path).get("entry", make, mapped=mapped)["calls"].item() for _ in range(2)] == [2, 2]


def test_a_cache_that_cannot_be_written_warns_once_and_loses_nothing(tmp_path, caplog):
    (tmp_path / "file").touch()
    cache = DiskCache(tmp_path / "file/cache")
    make = Maker()
    assert [cache.get("entry", make)["calls"].item() for _ in range(2)] == [1, 2]
    assert caplog.text.count("data.cache_dir") == 1
