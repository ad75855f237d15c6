"""A differentiable distribution over the normal-form derivations of a batch of sentences."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial, wraps
from math import inf, prod
from typing import Any, ClassVar, NoReturn, TypeVar, cast

import torch
from jaxtyping import Bool, Float, Int
from torch import Tensor
from torch_struct import StructDistribution

from hdpccg.chart.autograd import differentiable_expectations
from hdpccg.chart.engine import choose_backend
from hdpccg.chart.grammar import Grammar
from hdpccg.chart.inputs import checked_lengths, merged_scores
from hdpccg.chart.scores import Expectations, Parts, Trees, in_pieces, select_sentences
from hdpccg.chart.trees import from_spans, to_parts
from hdpccg.errors import InputError
from hdpccg.grammar.derivations import Derivation

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])
_BUDGET = 1 << 30  # bytes; a larger batch is done in pieces
_COPIES_OF_SPANS = 4  # their scores and their counts, each in two layouts
_TREES_PER_CHART = 16  # reading out about so many trees of a sentence takes as much memory as its chart


def _full_precision(query: F) -> F:
    @wraps(query)
    def without_autocast(self: CCGDistribution, *args: Any, **kwargs: Any) -> Any:
        with torch.autocast(self.lengths.device.type, enabled=False):
            return query(self, *args, **kwargs)

    return cast(F, without_autocast)


class CCGDistribution(StructDistribution):  # type: ignore[misc]
    r"""A conditional random field over CCG derivations, through which a neural network can be trained.

    The probability of a derivation is proportional to exp(the sum of its parts' scores). Its parts are its lexical
    categories, rules, root and spans. Inference is exact, by the inside-outside algorithm, and the queries are those of
    torch-struct (Rush 2020). Results carry gradients back to the scores.
    Marginals and derivations both come as `Parts`: a derivation is the count of each part in it.
    A sentence with no derivation has a partition of -inf, and zeros for everything else.
    Results are on the scores' device, except that those for Apple's MPS are computed on the CPU and stay there.

    Args:
        grammar: from `compile_grammar`.
        lexical_scores: [batch, words, lexical categories].
        rule_scores: [rules] or [batch, rules]; zero if not given.
        lengths: [batch]. What lies past a sentence's length is ignored.
        root_scores: [roots] or [batch, roots].
        span_scores: [batch, first word, last word], or with a last axis over `grammar.categories`.
        allowed_categories: shaped like `lexical_scores`; False bars a category from a word.
        required_brackets: [batch, first word, last word]; True where a constituent must be.
        forbidden_brackets: likewise; True where none may be.
        backend: "auto", "numba", "triton" or "torch".

    >>> from hdpccg import compile_grammar
    >>> grammar = compile_grammar(["N", "N/N", r"S\N", "S", "S/S"])
    >>> scores = torch.zeros(1, 2, 5)
    >>> scores[0, 0, 0] = 1.0
    >>> distribution = CCGDistribution(grammar, scores)
    >>> distribution.count
    tensor([2.], dtype=torch.float64)
    >>> print(distribution.derivations(distribution.argmax)[0])
    {S {N 0} {S\N 1}}
    """

    arg_constraints: ClassVar[dict[str, Any]] = {}

    def __init__(
        self,
        grammar: Grammar,
        lexical_scores: Float[Tensor, "batch word lexical_category"],
        rule_scores: Float[Tensor, "*batch rule"] | None = None,
        lengths: Int[Tensor, " batch"] | Sequence[int] | None = None,
        *,
        root_scores: Float[Tensor, "*batch root"] | None = None,
        span_scores: Float[Tensor, "batch word word *category"] | None = None,
        allowed_categories: Bool[Tensor, "batch word lexical_category"] | None = None,
        required_brackets: Bool[Tensor, "batch word word"] | None = None,
        forbidden_brackets: Bool[Tensor, "batch word word"] | None = None,
        backend: str = "auto",
    ) -> None:
        if not isinstance(grammar, Grammar):
            raise InputError(f"the first argument must be a grammar from compile_grammar, not {type(grammar).__name__}")
        scores = merged_scores(
            grammar,
            lexical_scores,
            rule_scores,
            root_scores,
            span_scores,
            allowed_categories,
            required_brackets,
            forbidden_brackets,
        )
        batch, words, _ = scores.lexical.shape
        super().__init__(scores.lexical, checked_lengths(lengths, batch, words, scores.lexical.device))
        self.grammar = grammar
        self._scores = scores
        if not words:  # an empty batch, whose word axis the back ends need to be at least 1
            self._scores = scores._replace(lexical=scores.lexical.new_zeros((0, 1, scores.lexical.shape[2])), span=None)
        self._backend = choose_backend(backend, scores.lexical.device)
        self._known: dict[tuple[bool, bool], Expectations] = {}

    def _in_pieces(self, query: Callable[[Parts, Tensor], T], scores: Parts, copies: float = 1, axis: int = 0) -> T:
        """A query on as many sentences at a time as the budget allows. It takes `copies` times the usual memory."""
        budget = int(_BUDGET / copies * torch.float32.itemsize / scores.lexical.element_size())
        most = self._backend.batch_size(self.grammar, scores.lexical.shape[1], budget, self.lengths.device)
        if scores.span is not None:  # which the back ends do not reckon with
            for_spans = _COPIES_OF_SPANS * torch.float32.itemsize * prod(scores.span.shape[1:])
            most = int(1 / (1 / most + for_spans / budget))

        def of_piece(rows: slice) -> T:
            return query(select_sentences(scores, rows), self.lengths[rows])

        return in_pieces(of_piece, len(self.lengths), most, axis)

    def _expect(self, scores: Parts) -> Expectations:
        return self._in_pieces(partial(differentiable_expectations, self._backend, self.grammar), scores)

    def _expectations(self, with_spans: bool = False) -> Expectations:
        """Cached apart with and without gradients, so that a look under `no_grad` does not spoil training."""
        key = with_spans, torch.is_grad_enabled()
        if key not in self._known:
            scores = self._scores
            if with_spans:
                words = scores.lexical.shape[1]
                span = scores.lexical.new_zeros((1, words, words, 1)) if scores.span is None else scores.span
                scores = scores._replace(span=span.expand(-1, -1, -1, len(self.grammar.categories)))
            self._known[key] = self._expect(scores)
        return self._known[key]

    @property
    @_full_precision
    def partition(self) -> Float[Tensor, " batch"]:
        """The log of the sum over derivations."""
        return self._expectations().log_partition.to(self._scores.lexical.dtype)

    @property
    @_full_precision
    def marginals(self) -> Parts:
        """The probability of each leaf, root and labelled span, and the expected uses of each rule."""
        # The spans cost far more than all the rest. Taken apart, they cost nothing in a gradient that needs none.
        counts = self._expectations().counts._replace(span=self._expectations(with_spans=True).counts.span)
        return counts.map(_as_probability)._replace(rule=counts.rule)

    @property
    @_full_precision
    def lexical_marginals(self) -> Float[Tensor, "batch word lexical_category"]:
        """`marginals.lexical`, without the cost of the spans."""
        return _as_probability(self._expectations().counts.lexical)

    @property
    @_full_precision
    def entropy(self) -> Float[Tensor, " batch"]:
        """In nats; 0 for a sentence with no derivation."""
        return self.cross_entropy(self)

    @_full_precision
    def cross_entropy(self, other: CCGDistribution) -> Float[Tensor, " batch"]:
        """-E[log other(derivation)], where `other` has the same grammar and lengths."""
        if (
            other.grammar is not self.grammar
            or other.log_potentials.shape != self.log_potentials.shape
            or not torch.equal(other.lengths, self.lengths)
        ):
            raise InputError("both distributions must have the same grammar, shape and lengths")
        own = self._expectations(with_spans=other._scores.span is not None and other is not self)
        return -other._log_prob(own.counts).masked_fill(own.log_partition == -inf, 0).to(self._scores.lexical.dtype)

    def kl(self, other: CCGDistribution) -> Float[Tensor, " batch"]:
        """KL(self || other), where `other` has the same grammar and lengths."""
        return self.cross_entropy(other) - self.entropy

    @property
    @_full_precision
    def count(self) -> Float[Tensor, " batch"]:
        """The number of derivations with a finite score, in float64."""
        flat = self._scores.map(
            lambda part: torch.zeros_like(part, dtype=torch.float64).masked_fill(part == -inf, -inf)
        )
        return self._expect(flat).log_partition.exp().round()

    @property
    def argmax(self) -> Parts:
        """The best derivation."""
        return self._as_parts(self._in_pieces(partial(self._backend.best, self.grammar), self._scores))

    @property
    def mode(self) -> Parts:
        """torch's name for `argmax`."""
        return self.argmax

    @property
    def max(self) -> Float[Tensor, " batch"]:
        """The best derivation's score."""
        return self._score(self.argmax).to(self._scores.lexical.dtype)

    def topk(self, k: int) -> Parts:
        """The k best derivations, along a new first axis. Where there are fewer, the rest are zeros."""
        if k < 1:
            raise InputError(f"k={k} must be at least 1")
        top = partial(self._backend.top, self.grammar, k=k)
        return self._as_parts(self._in_pieces(top, self._scores, 1 + k / _TREES_PER_CHART, axis=1))

    def kmax(self, k: int) -> Float[Tensor, "k batch"]:
        """The scores of the k best derivations; -inf where there are fewer."""
        return self._score(self.topk(k)).to(self._scores.lexical.dtype)

    @_full_precision
    def sample(self, sample_shape: Sequence[int] = (), generator: torch.Generator | None = None) -> Parts:
        """Independent derivations, with `sample_shape` as the first axes."""
        draws = prod(sample_shape)
        draw = partial(self._backend.sample, self.grammar, draws=draws, generator=generator)
        parts = self._as_parts(self._in_pieces(draw, self._scores, 1 + draws / _TREES_PER_CHART, axis=1))
        return parts.map(lambda part: part.reshape((*sample_shape, *part.shape[1:])))

    @_full_precision
    def log_prob(self, value: Parts) -> Float[Tensor, "*sample batch"]:
        """Of derivations as `argmax`, `topk` and `sample` give them; -inf for an all-zero one."""
        self._check_derivations(value)
        return self._log_prob(value).to(self._scores.lexical.dtype)

    def derivations(self, value: Parts) -> list[Derivation | None]:
        """One derivation for each sentence as a tree, or None where it is all zeros."""
        self._check_derivations(value)
        if value.lexical.ndim != 3:
            raise InputError(
                "derivations takes one derivation a sentence; pick one with value.map(lambda part: part[i])"
            )
        return [from_spans(self.grammar, spans) for spans in cast(Tensor, value.span).cpu()]

    def gumbel_crf(self, temperature: float = 1.0) -> NoReturn:
        """torch-struct's relaxed sampler, which these kernels do not have."""
        raise NotImplementedError("add Gumbel noise to the scores and take the marginals instead")

    def _check_derivations(self, value: Parts) -> None:
        batch, words, categories = self._scores.lexical.shape
        grammar = self.grammar
        shapes = (
            (words, categories),
            (len(grammar.rules),),
            (len(grammar.roots),),
            (words, words, len(grammar.categories)),
        )
        if not isinstance(value, Parts):
            raise InputError(f"expected Parts, as argmax gives, not {type(value).__name__}")
        for name, part, shape in zip(Parts._fields, value, shapes, strict=True):
            if part is None or tuple(part.shape[-len(shape) - 1 :]) != (batch, *shape):
                found = None if part is None else list(part.shape)
                raise InputError(f"{name}: expected a shape that ends in {[batch, *shape]}, got {found}")

    def _as_parts(self, trees: Trees) -> Parts:
        return to_parts(self.grammar, trees, self._scores.lexical.dtype)

    def _score(self, counts: Parts) -> Tensor:
        """The dot product with the scores, in float64, where 0 x -inf is 0."""
        total = torch.zeros((), dtype=torch.float64, device=self.lengths.device)
        for count, score in zip(counts, self._scores, strict=True):
            if count is not None and score is not None:
                axes = tuple(range(1 - score.ndim, 0))  # all after the batch's
                is_finite = score.isfinite()
                total = total + (count.double() * score.masked_fill(~is_finite, 0)).sum(axes)
                total = total.masked_fill(((count > 0) & ~is_finite).sum(axes) > 0, -inf)
        return total.masked_fill(counts.root.sum(-1) == 0, -inf)

    def _log_prob(self, counts: Parts) -> Tensor:
        score = self._score(counts)
        log_partition = self._expectations().log_partition
        return (score - log_partition).masked_fill((score == -inf) | (log_partition == -inf), -inf)


def _as_probability(counts: Tensor) -> Tensor:
    """Trim rounding error from the value, and leave the gradient alone."""
    trimmed = counts.clone()
    trimmed.detach().clamp_(0, 1)
    return trimmed
