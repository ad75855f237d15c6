"""What can be known of the Triton kernels without a GPU: compiled resources, launches and memory traffic."""

from __future__ import annotations

import re
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import triton
from triton.backends.compiler import GPUTarget
from triton.compiler import ASTSource

from hdpccg.chart.gpu import kernels, walks
from hdpccg.chart.gpu.backend import MOST_REGISTERS, TritonBackend

ARCHITECTURES = 80, 90
_POINTERS = {"lengths": "*i32", "slots": "*i32", "edges": "*i32", "nodes": "*i32", "seed": "*i64"}
_BANDWIDTH = 2e12  # bytes a second, about that of an 80 GB A100


class Resources(NamedTuple):
    kernel: str
    architecture: int
    registers: int
    spilled_bytes: int
    cubin_bytes: int


def _compile(kernel: Any, dtype: str, architecture: int, **constants: object) -> Any:
    constants = {"SPLITS": TritonBackend.splits, "LANES": TritonBackend.lanes} | constants
    hints = kernel.fn.__annotations__
    signature = {
        name: "constexpr" if name in constants else "i32" if hints[name] is int else _POINTERS.get(name, f"*{dtype}")
        for name in kernel.arg_names
    }
    return triton.compile(
        ASTSource(kernel, signature, constants),
        target=GPUTarget("cuda", architecture, 32),
        options={"maxnreg": MOST_REGISTERS},
    )


def resources() -> Iterator[Resources]:
    variants = [
        ("Viterbi", kernels.inside, "fp64", {"MAXIMISE": True, "DUAL": False}),
        ("the best tree", walks.walk, "fp64", {"RANKED": False, "RANDOM": False}),
        ("the next best", walks.walk, "fp64", {"RANKED": True, "RANDOM": False}),
    ]
    for bits in 32, 64:
        for name, dual in (
            ("", {"DUAL": False}),
            (" with derivatives", {"DUAL": True, "SPLITS": TritonBackend.splits // 2}),
        ):
            variants.append((f"inside{name}, float{bits}", kernels.inside, f"fp{bits}", {"MAXIMISE": False} | dual))
            variants.append((f"outside{name}, float{bits}", kernels.outside, f"fp{bits}", dual))
        variants.append((f"a sample, float{bits}", walks.walk, f"fp{bits}", {"RANKED": False, "RANDOM": True}))
    for name, kernel, dtype, constants in variants:
        for architecture in ARCHITECTURES:
            compiled = _compile(kernel, dtype, architecture, **constants)
            with tempfile.TemporaryDirectory() as folder:  # only the assembler reports spills
                Path(folder, "kernel.ptx").write_text(compiled.asm["ptx"])
                target = re.findall(r"\.target (\w+)", compiled.asm["ptx"])[0]
                line = [triton.knobs.nvidia.ptxas.path, "-v", f"--gpu-name={target}", "kernel.ptx"]
                log = subprocess.run(line, cwd=folder, capture_output=True, text=True, check=True).stderr
            spilled = sum(map(int, re.findall(r"(\d+) bytes spill", log)))
            yield Resources(
                name,
                architecture,
                int(re.findall(r"Used (\d+) registers", log)[0]),
                spilled,
                len(compiled.asm["cubin"]),
            )


def traffic(words: int) -> tuple[int, int]:
    """Bytes a sentence in float32: at most, with every item live and no cache; at least, with each item moved once."""
    import torch

    from benchmarks.common import paper_model
    from hdpccg.chart.gpu.tables import tables

    slots, edges, counted = (table.numpy() for table in tables(paper_model().grammar, torch.device("cpu")))
    widest = slots[edges[: len(counted), kernels.LEFT.value], kernels.WIDEST.value]
    terms = sum((words - width + 1) * np.minimum(width - 1, widest).sum() for width in range(2, words + 1))
    spans = words * (words + 1) // 2
    # Inside loads two numbers a term; outside loads three for each of the two children.
    most = 8 * terms + 4 * spans * (len(slots) - 1) + 5 * spans * len(counted)
    return 4 * int(most), 4 * 4 * spans * (len(slots) - 1)


def main() -> None:
    from hdpccg.text_tables import table

    rows = [
        [each.kernel, f"sm_{each.architecture}", str(each.registers), str(each.spilled_bytes)] for each in resources()
    ]
    print(table([["kernel", "target", "registers", "spilled bytes"], *rows], left_aligned=2))
    rows = []
    for words in (10, 15, 25, 40):
        most, least = traffic(words)
        rows.append(
            [
                str(words),
                str(2 * words - 1),
                f"{most / 1e6:.2f}",
                f"{_BANDWIDTH / most:,.0f}",
                f"{least / 1e6:.2f}",
                f"{_BANDWIDTH / least:,.0f}",
            ]
        )
    print(
        table(
            [
                [
                    "words",
                    "launches",
                    "MB, no cache",
                    "sentences/s at 2 TB/s",
                    "MB, perfect cache",
                    "sentences/s at 2 TB/s",
                ],
                *rows,
            ]
        )
    )
