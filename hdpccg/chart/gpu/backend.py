"""Launches the kernels. Nothing here reads a value back from the device."""

from __future__ import annotations

import os
from contextlib import nullcontext
from dataclasses import dataclass
from math import ceil, inf
from typing import Any

import torch
from jaxtyping import Float, Int
from torch import Tensor
from torch.nn.functional import pad

from hdpccg.chart.backend import Backend
from hdpccg.chart.gpu import kernels
from hdpccg.chart.gpu.tables import tables
from hdpccg.chart.grammar import Grammar, index_arrays, index_tensors, slot_count
from hdpccg.chart.guard import GuardedBackend
from hdpccg.chart.scores import Expectations, Parts, Trees, on_grid, sum_into
from hdpccg.chart.torch_backend import log_sum, root_scores
from hdpccg.errors import InputError

_MOST_ITEMS = 2**31 - 1  # the kernels' offsets are 32-bit
MOST_REGISTERS = 128  # left to itself, the assembler spills a little to reach a rounder number
_MOST_BLOCKS = 2**16 - 1  # CUDA's limit on a grid's second axis
_LABEL, _START, _WIDTH = range(3)  # the planes of `kernels.trace_back`'s nodes


@dataclass
class TritonBackend(Backend):
    """The GPU's back end.

    `splits` x `lanes` is a program's tile. By default a thread is one lane, with four loads in flight.
    """

    splits: int = 4
    lanes: int = 128
    name: str = "triton"
    length_spread: float = 1.5

    def expectations(self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"]) -> Expectations:
        run = _InsideChart(self, grammar, scores.map(Tensor.detach), lengths, maximise=False)
        index = index_tensors(grammar, lengths.device)
        slots, _, words, batch = run.chart.shape
        log_partition, root = log_sum(run.roots, 0)
        posterior = torch.zeros_like(run.chart)
        is_whole = torch.arange(words + 1, device=root.device)[:, None] == lengths
        posterior[:, :, 0].copy_(sum_into(slots, index.root_slot, root)[:, None] * is_whole)
        edge_counts = root.new_zeros((len(run.tables.counted_rule) + 1, words, batch))
        for width in range(words - 1, 0, -1):
            run.launch(kernels.outside, width, run.chart, posterior, edge_counts, run.rule, run.span)

        lexical = sum_into(len(grammar.lexical_categories) + 1, index.slot_leaf + 1, posterior[:, 1])[1:]
        rule = sum_into(len(grammar.rules), run.tables.counted_rule, edge_counts[:-1].sum(1))
        span = None
        if run.labels:
            by_label = sum_into(run.labels, index.slot_label.clamp(max=run.labels - 1), posterior)
            first, last = _word_pairs(words, root.device)
            span = by_label[:, (last - first + 1).clamp(min=0), first].permute(3, 1, 2, 0)  # width 0 holds zeros
        return Expectations(log_partition, Parts(lexical.permute(2, 1, 0), rule.T, root.T, span))

    def best(self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"]) -> Trees:
        run = _InsideChart(self, grammar, on_grid(scores), lengths, maximise=True)
        _, _, words, batch = run.chart.shape
        score, root = run.roots.max(0)
        nodes = torch.zeros((3, 2 * words - 1, batch), dtype=torch.int32, device=lengths.device)
        has_tree = score > -inf
        nodes[_LABEL, 0].copy_(index_tensors(grammar, lengths.device).root_slot[root] * has_tree)
        nodes[_WIDTH, 0].copy_(lengths * has_tree)
        if batch:
            feeders = index_arrays(grammar).slot_rules.shape[1]
            with _on(lengths.device):
                kernels.trace_back[(ceil(batch / self.lanes),)](
                    run.chart,
                    run.rule,
                    run.tables.slots,
                    run.tables.edges,
                    nodes,
                    words,
                    batch,
                    feeders,
                    SPLITS=self.splits,
                    LANES=self.lanes,
                    maxnreg=MOST_REGISTERS,
                )
        return Trees(score, nodes[_LABEL].T.long(), nodes[_WIDTH].T.long())

    def batch_size(self, grammar: Grammar, words: int, budget: int, device: torch.device) -> int:
        chart = slot_count(grammar) * (words + 1) * words
        rest = words * (2 * len(grammar.rules) + 6 * len(grammar.lexical_categories))
        by_memory = budget // (8 * chart + 4 * rest)  # two charts and the rest, in float32
        by_offsets = _MOST_ITEMS // (chart + rest)
        by_grid = _MOST_BLOCKS * self.lanes // words
        return max(1, min(by_memory, by_offsets, by_grid))


def _on(device: torch.device) -> Any:
    return torch.cuda.device(device) if device.type == "cuda" else nullcontext()


def _word_pairs(words: int, device: torch.device) -> tuple[Tensor, Tensor]:
    positions = torch.arange(words, device=device)
    return positions[:, None], positions[None, :]


class _InsideChart:
    """The scores with sentences innermost, and the chart that the inside pass makes of them."""

    def __init__(
        self, backend: TritonBackend, grammar: Grammar, scores: Parts, lengths: Tensor, maximise: bool
    ) -> None:
        batch, words, _ = scores.lexical.shape
        self._backend = backend
        self.tables = tables(grammar, lengths.device)
        self.chart: Float[Tensor, "slot width start batch"] = scores.lexical.new_empty(
            (slot_count(grammar), words + 1, words, batch)
        )
        self.rule = pad(scores.rule.expand(batch, -1).T, (0, 0, 0, 1)).contiguous()  # never empty
        self.span = self.rule  # a kernel needs some pointer, and with no labels it never reads this one
        self.labels = 0
        if scores.span is not None:
            widths = torch.arange(words + 1, device=lengths.device)[:, None]
            start = torch.arange(words, device=lengths.device)
            by_width = scores.span[:, start, (start + widths - 1).clamp(0, words - 1)]
            self.span = by_width.expand(batch, -1, -1, -1).permute(3, 1, 2, 0).contiguous()
            self.labels = by_width.shape[3]
        lexical = scores.lexical.permute(2, 1, 0).contiguous()
        sizes = lengths.int().contiguous()
        for width in range(1, words + 1):
            self.launch(kernels.inside, width, self.chart, lexical, self.rule, self.span, sizes, MAXIMISE=maximise)
        self.roots = root_scores(self.chart, index_tensors(grammar, lengths.device).root_slot, scores, lengths)

    def launch(self, kernel: Any, width: int, *tensors: Tensor, **constants: bool) -> None:
        """Run a kernel on all spans of one width."""
        slots, _, words, batch = self.chart.shape
        lanes = self._backend.lanes
        if batch:
            # Slots vary fastest, so programs that run together read the same sentences from the L2 cache.
            grid = slots, ceil((words - width + 1) * batch / lanes)
            with _on(self.chart.device):
                kernel[grid](
                    *tensors,
                    self.tables.slots,
                    self.tables.edges,
                    width,
                    words,
                    batch,
                    self.labels,
                    SPLITS=self._backend.splits,
                    LANES=lanes,
                    maxnreg=MOST_REGISTERS,
                    **constants,
                )


def triton_backend(device: torch.device) -> Backend:
    """The back end for this device. On a GPU it is guarded; on a CPU it needs Triton's interpreter."""
    if device.type == "cuda":
        return GuardedBackend(TritonBackend())
    if os.environ.get("TRITON_INTERPRET") != "1":
        raise InputError("backend=triton needs device=cuda, or TRITON_INTERPRET=1 for a slow run on the CPU")
    return TritonBackend(splits=16, lanes=512)  # the interpreter's cost is per operation, whatever its size
