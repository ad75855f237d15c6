"""Launches the kernels. Nothing here reads a value back from the device."""

from __future__ import annotations

import os
from contextlib import nullcontext
from dataclasses import dataclass, replace
from math import ceil, inf
from typing import Any, NamedTuple

import torch
from jaxtyping import Float, Int
from torch import Tensor
from torch.nn.functional import pad

from hdpccg.chart.backend import Backend
from hdpccg.chart.gpu import kernels, walks
from hdpccg.chart.gpu.ranking import ranked_trees
from hdpccg.chart.gpu.tables import tables
from hdpccg.chart.grammar import Grammar, index_arrays, index_tensors, slot_count, span_label_count
from hdpccg.chart.guard import GuardedBackend
from hdpccg.chart.scores import Expectations, Parts, Trees, on_grid, sum_into
from hdpccg.chart.torch_backend import log_sum, root_scores
from hdpccg.errors import InputError

_MOST_ITEMS = 2**31 - 1  # the kernels' offsets are 32-bit
MOST_REGISTERS = 128  # left to itself, the assembler spills a little to reach a rounder number
_MOST_BLOCKS = 2**16 - 1  # CUDA's limit on a grid's second axis
_LABEL, _START, _WIDTH = range(3)  # the planes of `walks.walk`'s nodes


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
        run = _InsideChart(self, grammar, scores.map(Tensor.detach), lengths)
        return Expectations(log_sum(run.roots, 0)[0], run.outside())

    def count_derivatives(
        self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"], direction: Parts
    ) -> Parts:
        narrower = replace(self, splits=max(1, self.splits // 2))  # each term takes twice the registers
        return _InsideChart(narrower, grammar, scores.map(Tensor.detach), lengths, direction=direction).outside()

    def top(self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"], k: int) -> Trees:
        run = _InsideChart(self, grammar, on_grid(scores), lengths, maximise=True)
        if k > 1:
            return ranked_trees(run.roots, 2 * scores.lexical.shape[1] - 1, k, run.walk)
        trees, _ = run.walk(*run.roots.max(0))
        return Trees(*(field[None] for field in trees))

    def sample(
        self,
        grammar: Grammar,
        scores: Parts,
        lengths: Int[Tensor, " batch"],
        draws: int,
        generator: torch.Generator | None = None,
    ) -> Trees:
        run = _InsideChart(self, grammar, scores.map(Tensor.detach), lengths)
        roots = run.roots.repeat(1, draws)
        waits = torch.empty_like(roots).exponential_(generator=generator).clamp_(min=1e-30)
        seed = torch.randint(1 << 62, (1,), generator=generator, device=lengths.device)
        trees, _ = run.walk(*(roots - waits.log()).max(0), seed=seed)
        return Trees(*(field.view(draws, len(lengths), *field.shape[1:]) for field in trees))

    def batch_size(self, grammar: Grammar, words: int, budget: int, device: torch.device) -> int:
        chart = slot_count(grammar) * (words + 1) * words
        rest = words * (2 * len(grammar.rules) + 6 * len(grammar.lexical_categories))
        rest += 6 * span_label_count(grammar) * words**2
        by_memory = budget // (8 * chart + 4 * rest)  # two charts and the rest, in float32
        by_offsets = _MOST_ITEMS // (chart + rest)
        by_grid = _MOST_BLOCKS * self.lanes // words
        return max(1, min(by_memory, by_offsets, by_grid))


def _on(device: torch.device) -> Any:
    return torch.cuda.device(device) if device.type == "cuda" else nullcontext()


def _word_pairs(words: int, device: torch.device) -> tuple[Tensor, Tensor]:
    positions = torch.arange(words, device=device)
    return positions[:, None], positions[None, :]


class _InLanes(NamedTuple):
    """Scores, or their derivatives, with sentences innermost, and the chart that the inside pass makes of them."""

    chart: Float[Tensor, "slot width start batch"]
    lexical: Float[Tensor, "category start batch"]
    rule: Float[Tensor, "rule batch"]
    span: Float[Tensor, "label width start batch"]

    @classmethod
    def of(cls, grammar: Grammar, scores: Parts) -> _InLanes:
        batch, words, _ = scores.lexical.shape
        chart = scores.lexical.new_empty((slot_count(grammar), words + 1, words, batch))
        rule = pad(scores.rule.expand(batch, -1).T, (0, 0, 0, 1)).contiguous()  # never empty
        span = rule  # a kernel needs some pointer, and with no labels it never reads this one
        if scores.span is not None:
            widths = torch.arange(words + 1, device=chart.device)[:, None]
            start = torch.arange(words, device=chart.device)
            by_width = scores.span[:, start, (start + widths - 1).clamp(0, words - 1)]
            span = by_width.expand(batch, -1, -1, -1).permute(3, 1, 2, 0).contiguous()
        return cls(chart, scores.lexical.permute(2, 1, 0).contiguous(), rule, span)


class _InsideChart:
    """Making one runs the inside pass. With a `direction`, it also takes the derivatives along that."""

    def __init__(
        self,
        backend: TritonBackend,
        grammar: Grammar,
        scores: Parts,
        lengths: Tensor,
        maximise: bool = False,
        direction: Parts | None = None,
    ) -> None:
        self._backend = backend
        self._grammar = grammar
        self._lengths = lengths
        self._direction = direction
        self._index = index_tensors(grammar, lengths.device)
        self.tables = tables(grammar, lengths.device)
        self.labels = 0 if scores.span is None else scores.span.shape[3]
        self._values = _InLanes.of(grammar, scores)
        self._derivatives = self._values if direction is None else _InLanes.of(grammar, direction)
        self.chart = self._values.chart
        tensors = *self._values, *self._derivatives, lengths.int().contiguous()
        for width in range(1, scores.lexical.shape[1] + 1):
            self.launch(kernels.inside, width, *tensors, MAXIMISE=maximise, DUAL=direction is not None)
        self.roots = root_scores(self.chart, self._index.root_slot, scores, lengths)

    def outside(self) -> Parts:
        """The expected counts, or if there is a direction, their derivatives."""
        _, _, words, batch = self.chart.shape
        values = self._values
        derivatives = self._derivatives
        _, root = log_sum(self.roots, 0)
        posterior = of_items = self._seeded_with(root)
        if self._direction is not None:
            of_roots = root_scores(derivatives.chart, self._index.root_slot, self._direction, self._lengths)
            of_roots = of_roots.masked_fill(root == 0, 0)
            root = root * (of_roots - (root * of_roots).sum(0))
            of_items = self._seeded_with(root)
        of_edges = root.new_zeros((len(self.tables.counted_rule) + 1, words, batch))
        tensors = values.chart, posterior, of_edges, values.rule, values.span
        tensors_of_derivatives = derivatives.chart, of_items, derivatives.rule, derivatives.span
        for width in range(words - 1, 0, -1):
            self.launch(kernels.outside, width, *tensors, *tensors_of_derivatives, DUAL=self._direction is not None)

        lexical = sum_into(len(self._grammar.lexical_categories) + 1, self._index.slot_leaf + 1, of_items[:, 1])[1:]
        rule = sum_into(len(self._grammar.rules), self.tables.counted_rule, of_edges[:-1].sum(1))
        span = None
        if self.labels:
            by_label = sum_into(self.labels, self._index.slot_label.clamp(max=self.labels - 1), of_items)
            first, last = _word_pairs(words, root.device)
            span = by_label[:, (last - first + 1).clamp(min=0), first].permute(3, 1, 2, 0)  # width 0 holds zeros
        return Parts(lexical.permute(2, 1, 0), rule.T, root.T, span)

    def _seeded_with(self, of_roots: Float[Tensor, "root batch"]) -> Tensor:
        """A chart of zeros, but for the roots over each whole sentence."""
        slots, widths, _, _ = self.chart.shape
        seeded = torch.zeros_like(self.chart)
        is_whole = torch.arange(widths, device=of_roots.device)[:, None] == self._lengths
        seeded[:, :, 0].copy_(sum_into(slots, self._index.root_slot, of_roots)[:, None] * is_whole)
        return seeded

    def walk(
        self, score: Tensor, root: Tensor, bounds: Tensor | None = None, seed: Tensor | None = None
    ) -> tuple[Trees, Tensor]:
        """Each walker's tree from its root, and with `bounds`, its choices. With a `seed`, the trees are random."""
        _, _, words, batch = self.chart.shape
        walkers = len(score)
        nodes = torch.zeros((3, 2 * words - 1, walkers), dtype=torch.int32, device=score.device)
        choices = score if bounds is None else score.new_empty((4, *nodes.shape[1:]))
        has_tree = score > -inf
        if walkers:
            nodes[_LABEL, 0].copy_(self._index.root_slot[root] * has_tree)
            nodes[_WIDTH, 0].copy_(self._lengths.repeat(walkers // batch) * has_tree)
            with _on(score.device):
                walks.walk[(ceil(walkers / self._backend.lanes),)](
                    self.chart,
                    self._values.rule,
                    self.tables.slots,
                    self.tables.edges,
                    nodes,
                    score if bounds is None else bounds.contiguous(),
                    choices,
                    root if seed is None else seed,  # as for the spans, some pointer is needed
                    words,
                    batch,
                    walkers,
                    index_arrays(self._grammar).slot_rules.shape[1],
                    RANKED=bounds is not None,
                    RANDOM=seed is not None,
                    SPLITS=self._backend.splits,
                    LANES=self._backend.lanes,
                    maxnreg=MOST_REGISTERS,
                )
        return Trees(score, nodes[_LABEL].T.long(), nodes[_WIDTH].T.long()), choices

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
