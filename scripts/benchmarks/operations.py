"""The tensor operations and synchronisations that each family would ask of a GPU. They can be counted without one.

The work runs on the CPU. Where the chart's back end would run, Triton's runs too, on tensors without values and with
its launches only counted. A synchronisation is a value read back, or an operation whose result's shape needs one.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any
from unittest.mock import patch

import torch
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode, _disable_current_modes

import hdpccg
from benchmarks.common import EWT, threads, treebank
from hdpccg.chart.cpu.backend import NumbaBackend
from hdpccg.chart.gpu import backend as gpu
from hdpccg.chart.scores import Parts
from hdpccg.supervised.best import best_derivations
from hdpccg.text_tables import table

_SENTENCES = 200
_TRAINING_SENTENCES = 300
_READS_BACK = {"_local_scalar_dense", "nonzero", "masked_select", "unique", "_unique2", "equal"}
_QUICK = {
    "universal": {},
    "refined": {"network.imitation_steps": 20, "network.revision_steps": 1},
    "neural": {"training.epochs": 8},
    "generative": {},
    "loglinear": {"training.max_iterations": 5},
}


class _Operations(TorchDispatchMode):
    def __init__(self, counts: Counter[str]) -> None:
        super().__init__()
        self._counts = counts

    def __torch_dispatch__(self, function: Any, types: Any, arguments: Any = (), options: Any = None) -> Any:
        name = function.__name__.split(".")[0]
        indices = arguments[1] if name in ("index", "index_put_") else ()
        has_mask = any(index is not None and index.dtype == torch.bool for index in indices)
        self._counts["operations"] += not function.is_view
        self._counts["synchronisations"] += name in _READS_BACK or has_mask
        return function(*arguments, **(options or {}))


class _Copies(TorchFunctionMode):
    def __init__(self, counts: Counter[str]) -> None:
        super().__init__()
        self._counts = counts

    def __torch_function__(self, function: Any, types: Any, arguments: Any = (), options: Any = None) -> Any:
        self._counts["synchronisations"] += function is torch.Tensor.cpu
        return function(*arguments, **(options or {}))


@contextmanager
def _counting() -> Iterator[Counter[str]]:
    counts: Counter[str] = Counter()

    class Launches:
        def __getitem__(self, grid: object) -> Callable[..., None]:
            return lambda *_, **__: counts.update(["launches"])

    def twice(query: str, own: Callable[..., Any]) -> Callable[..., Any]:
        def both(backend: NumbaBackend, grammar: Any, scores: Parts, lengths: torch.Tensor, *more: Any) -> Any:
            with _disable_current_modes():
                result = own(backend, grammar, scores, lengths, *more)
                valueless = scores.map(partial(torch.empty_like, device="meta")), lengths.to("meta")
            getattr(gpu.TritonBackend(), query)(grammar, *valueless, *more)
            return result

        return both

    def always_on_the_cpu(*arguments: Any, **options: Any) -> list[Any]:
        with _disable_current_modes(), torch._C.DisableTorchFunction():
            return list(best_derivations(*arguments, **options))

    queries = {query: twice(query, getattr(NumbaBackend, query)) for query in ("expectations", "top")}
    with (
        patch.multiple(NumbaBackend, **queries),
        patch.object(NumbaBackend, "length_spread", gpu.TritonBackend.length_spread),
        patch.multiple(gpu.kernels, inside=Launches(), outside=Launches()),
        patch.object(gpu.walks, "walk", Launches()),
        patch("hdpccg.models.neural.decoding.best_derivations", always_on_the_cpu),
        _Copies(counts),
        _Operations(counts),
    ):
        yield counts


def main() -> None:
    trees = list(hdpccg.read(treebank(EWT.format("dev"))))[:_TRAINING_SENTENCES]
    sentences = list(hdpccg.read(treebank(EWT.format("test"))))[:_SENTENCES]
    names = "operations", "launches", "synchronisations"
    rows = [["experiment", *(f"parsing: {name}" for name in names), *(f"an iteration: {name}" for name in names)]]
    for experiment, settings in _QUICK.items():
        with threads(1):
            with _counting() as counts:
                seen: list[Counter[str]] = []
                parser = hdpccg.train(
                    trees,
                    experiment,
                    settings | {"front_end": False, "device": "cpu"},
                    on_iteration=lambda _, seen=seen, counts=counts: seen.append(counts.copy()),
                )
            with _counting() as parsing:
                parser.parse(sentences)
        iteration = seen[-1] - seen[-2] if len(seen) > 1 else Counter()
        rows.append([experiment, *(f"{each[name]:,}" for each in (parsing, iteration) for name in names)])
    print(f"Parsing {len(sentences)} sentences, and the last iteration on {len(trees)}.")
    print(table(rows))
