"""The Argument Model and its estimators (Bisk & Hockenmaier 2013, sections 4 and 5).

    leaf:  p(type | P) p(tag | P)
    node:  p(type | P) p(Y | P, type) p(combinator | P, type, Y)

Each factor is a table of contexts by outcomes, and every update is a few operations on whole tables.
A context covers only the outcomes that some complete parse of the training data uses.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from math import inf

import torch
from jaxtyping import Bool, Float
from torch import Tensor

from hdpccg.chart.grammar import Grammar
from hdpccg.chart.scores import sum_into
from hdpccg.grammar.categories import CONJ
from hdpccg.grammar.combinators import Combinator, Rule
from hdpccg.induction.events import Events
from hdpccg.induction.settings import Estimator, ModelSettings, WeightForm

Table = Float[Tensor, "context outcome"]
Support = Bool[Tensor, "context outcome"]


def maximum_likelihood(counts: Table, support: Support) -> Table:
    """Log relative frequencies; uniform in a context that has no counts."""
    counts = torch.where(counts.sum(1, keepdim=True) > 0, counts, support.to(counts.dtype))
    return (counts / counts.sum(1, keepdim=True)).log()


def base_distribution(base_counts: Float[Tensor, " outcome"], support: Support) -> Table:
    """The base DP's stick weights, renormalised over each context's outcomes."""
    base = base_counts * support
    return base / base.sum(1, keepdim=True)


def variational_weights(counts: Table, support: Support, settings: ModelSettings) -> Table:
    """log W(y) = digamma(count(y) + alpha * base(y)) - normaliser, with the base DP estimated anew."""
    alpha = support.sum(1, keepdim=True).to(counts.dtype) ** settings.alpha_power
    posterior = counts + alpha * base_distribution(1 + counts.sum(0), support)
    weights = posterior.digamma().masked_fill(~support, -inf)
    if settings.weights is WeightForm.paper:
        return weights - (counts.sum(1, keepdim=True) + alpha).digamma()
    return weights.log_softmax(1)


class _Factor:
    """Maps events to the cells of one table."""

    def __init__(self, cells: Sequence[tuple[Hashable, Hashable]], device: torch.device) -> None:
        contexts: dict[Hashable, int] = {}
        outcomes: dict[Hashable, int] = {}
        places = [(contexts.setdefault(c, len(contexts)), outcomes.setdefault(o, len(outcomes))) for c, o in cells]
        self._shape = len(contexts), max(1, len(outcomes))
        self._cells = torch.tensor([row * len(outcomes) + column for row, column in places], dtype=torch.long).to(
            device
        )

    def table(self, events: Float[Tensor, " event"]) -> Table:
        return sum_into(self._shape[0] * self._shape[1], self._cells, events).view(self._shape)

    def events(self, table: Table) -> Float[Tensor, " event"]:
        return table.flatten()[self._cells]


def _argument(rule: Rule) -> Hashable:
    """Y: the cancelled category. All coordinations share one symbol, as does punctuation on each side."""
    if rule.primary is not None:
        return rule.primary.argument
    return CONJ if rule.combinator is Combinator.CONJUNCTION else rule.combinator


class ArgumentModel:
    """Turns expected counts into log weights, on the device that the counts are on."""

    def __init__(self, grammar: Grammar, survey: Events, settings: ModelSettings) -> None:
        """`survey` holds the expected counts when all derivations of a sentence are equally likely."""
        self._settings, self._survey = settings, survey
        device, rules = survey.rule.device, grammar.rules
        self._factors = (
            _Factor(
                [(r.parent, r.head_is_left) for r in rules] + [(c, "leaf") for c in grammar.lexical_categories], device
            ),
            _Factor(
                [((r.parent, r.head_is_left), _argument(r)) for r in rules] + [("root", c) for c in grammar.roots],
                device,
            ),
            _Factor([((r.parent, r.head_is_left, _argument(r)), r.combinator) for r in rules], device),
        )
        self._supports = [table > 0 for table in self._tables(survey)]

    def _tables(self, counts: Events) -> list[Table]:
        """Type, argument, combinator and emission."""
        kind, argument, combinator = self._factors
        return [
            kind.table(torch.cat((counts.rule, counts.lexical.sum(0)))),
            argument.table(torch.cat((counts.rule, counts.root))),
            combinator.table(counts.rule),
            counts.lexical.T,
        ]

    def _events(self, tables: Sequence[Table]) -> Events:
        floored = [
            table.clamp(min=self._settings.log_floor).masked_fill(~support, -inf)
            for table, support in zip(tables, self._supports, strict=True)
        ]
        kind, argument, combinator = (
            factor.events(table) for factor, table in zip(self._factors, floored, strict=False)
        )
        rules = len(combinator)
        return Events(floored[3].T + kind[rules:], kind[:rules] + argument[:rules] + combinator, argument[rules:])

    def initial_weights(self) -> Events:
        """Uniform, except that the HDP starts its arguments and emissions at the base distributions."""
        counts = self._tables(self._survey)
        tables = [maximum_likelihood(torch.zeros_like(c), s) for c, s in zip(counts, self._supports, strict=True)]
        if self._settings.estimator is Estimator.hdp:
            for shared in (1, 3):
                tables[shared] = base_distribution(counts[shared].sum(0), self._supports[shared]).log()
        return self._events(tables)

    def weights(self, expected: Events) -> Events:
        """The M-step."""
        counts = self._tables(expected)
        tables = [maximum_likelihood(c, s) for c, s in zip(counts, self._supports, strict=True)]
        if self._settings.estimator is Estimator.hdp:
            root = tables[1][-1]
            for shared in (1, 3):
                tables[shared] = variational_weights(counts[shared], self._supports[shared], self._settings)
            if self._settings.weights is WeightForm.paper:  # which keeps the root outside the HDP
                tables[1][-1] = root
        return self._events(tables)
