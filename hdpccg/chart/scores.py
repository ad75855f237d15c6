"""What goes into a back end and what comes out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar, cast

import torch
from jaxtyping import Float, Int
from torch import Tensor

T = TypeVar("T")
GRID = 2.0**30


class Parts(NamedTuple):
    r"""A number for each part of a derivation: log scores going in, and counts or expected counts coming out.

    Scores may have a batch axis of 1, shared by all sentences, and -inf forbids a part.

    Attributes:
        lexical: [batch, word, lexical category].
        rule: [batch, rule].
        root: [batch, root].
        span: [batch, first word, last word, category], where the last word is inclusive. Scores may have one label for
            all categories, or be None.

    >>> from hdpccg import CCGDistribution, compile_grammar
    >>> best = CCGDistribution(compile_grammar(["N", r"S\N"]), torch.zeros(1, 2, 2)).argmax
    >>> best.lexical[0].tolist(), best.rule[0].tolist()  # the first word is N, the second S\N, and one rule joins them
    ([[1.0, 0.0], [0.0, 1.0]], [1.0])
    """

    lexical: Float[Tensor, "batch word lexical_category"]
    rule: Float[Tensor, "#batch rule"]
    root: Float[Tensor, "#batch root"]
    span: Float[Tensor, "#batch word word #category"] | None = None

    def map(self, change: Callable[[Tensor], Tensor]) -> Parts:
        """Apply a function to each tensor, as in `parts.map(lambda part: part[0])` for the first of some samples."""
        span = None if self.span is None else change(self.span)
        return Parts(change(self.lexical), change(self.rule), change(self.root), span)

    def given(self) -> list[Tensor]:
        """The three tensors, or with `span` the four."""
        return [part for part in self if part is not None]


class Expectations(NamedTuple):
    """Each sentence's log partition and expected counts; -inf and zeros where it has no derivation."""

    log_partition: Float[Tensor, " batch"]
    counts: Parts


class Trees(NamedTuple):
    """Derivations as their nodes in preorder.

    The children of node p are p + 1 and p + 2 * widths[p + 1]. A label is a lexical category where
    the width is 1 and a rule otherwise. Width 0 pads, and fills a tree whose score is -inf.
    """

    score: Float[Tensor, "*batch"]
    labels: Int[Tensor, "*batch node"]
    widths: Int[Tensor, "*batch node"]


def on_grid(scores: Parts) -> Parts:
    """Round to float64 multiples of 2**-30, whose sums are exact in any order up to 2**23.

    Derivations that use the same parts then tie exactly, on every back end, and the tie rule
    decides between them rather than rounding noise.
    """
    return scores.map(lambda part: (part.detach().double() * GRID).round_().div_(GRID))


def select_sentences(scores: Parts, rows: Tensor | slice) -> Parts:
    """The scores of some sentences of a batch. What all sentences share stays shared."""
    return scores.map(lambda part: part if len(part) == 1 else part[rows])


def in_pieces(query: Callable[[slice], T], batch: int, most: int, axis: int = 0) -> T:
    """Call `query` on slices of at most so many sentences, and join its results along their batch axis.

    A result is a tensor, None, or a named tuple of results.

    >>> in_pieces(lambda rows: torch.arange(5)[rows] * 2, batch=5, most=2).tolist()
    [0, 2, 4, 6, 8]
    """
    most = max(1, most)
    pieces = [query(slice(start, start + most)) for start in range(0, max(1, batch), most)]
    return pieces[0] if len(pieces) == 1 else cast(T, _joined(pieces, axis))


def _joined(pieces: Sequence[Any], axis: int) -> Any:
    if isinstance(pieces[0], tuple):
        return type(pieces[0])(*(_joined(fields, axis) for fields in zip(*pieces, strict=True)))
    return None if pieces[0] is None else torch.cat(list(pieces), axis)


def sum_into(size: int, index: Int[Tensor, " n"], values: Float[Tensor, "n ..."]) -> Float[Tensor, "size ..."]:
    """Sum rows by index, in the same order on every run."""
    total = values.new_zeros((size, *values.shape[1:]))
    if values.is_cuda:  # there, index_add races and index_put sorts; on a CPU it is the reverse
        return torch.index_put(total, (index,), values, accumulate=True)
    return total.index_add_(0, index, values)
