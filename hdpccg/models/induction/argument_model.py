"""The Argument Model and its estimators (Bisk and Hockenmaier 2013, sections 4 and 5).

A node of category P first picks its *type*: a leaf, or a binary node with its head on the left or on the right.

    leaf:  p(type | P) p(tag | P)
    node:  p(type | P) p(Y | P, type) p(combinator | P, type, Y)

Y is the argument that the node cancels. With P and the combinator it settles both children, so the model has far fewer
parameters than a PCFG over the same rules. Arguments and tags are drawn under a hierarchical Dirichlet process: all
contexts share one base distribution, so what is a common argument anywhere is a likely one everywhere.

In a role grammar, Y is the dependent's symbol, and a base is shared only by the symbols that differ in role alone. So a
subject starts out like any other noun phrase, and departs from that as far as the text gives reason to.

Each factor is a table of contexts by outcomes, and every update is a few operations on whole tables. A context covers
only the outcomes that some complete parse of the training data uses, which are its *support*.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from math import inf
from typing import NamedTuple

import torch
from jaxtyping import Bool, Float, Int
from torch import Tensor

from hdpccg.chart.grammar import Grammar
from hdpccg.chart.scores import sum_into
from hdpccg.grammar.categories import CONJ, is_modifier
from hdpccg.grammar.combinators import Combinator, Rule
from hdpccg.models.induction.events import Events
from hdpccg.models.induction.roles.rules import RoleGrammar
from hdpccg.models.induction.roles.symbols import RoleRule, Symbol
from hdpccg.models.induction.settings import Estimator, ModelSettings, WeightForm

Table = Float[Tensor, "context outcome"]
Support = Bool[Tensor, "context outcome"]

_ROOT_CONTEXT = -1  # the root's category is drawn like an argument, in the last context


def maximum_likelihood(counts: Table, support: Support) -> Table:
    """Log relative frequencies; uniform in a context that has no counts."""
    counts = torch.where(counts.sum(1, keepdim=True) > 0, counts, support.to(counts.dtype))
    return (counts / counts.sum(1, keepdim=True)).log()


def base_distribution(base_counts: Float[Tensor, "*context outcome"], support: Support) -> Table:
    """The base DP's stick weights, renormalised over each context's outcomes."""
    base = base_counts * support
    return base / base.sum(1, keepdim=True)


def variational_weights(
    counts: Table, support: Support, settings: ModelSettings, groups: Int[Tensor, " context"] | None = None
) -> Table:
    """The mean-field update of section 5. The base DP is estimated anew from all contexts, or from each one's group.

        log W(y) = digamma(count(y) + alpha * base(y)) - normaliser

    exp(digamma(x)) is about x - 1/2, so a rare outcome loses proportionally far more than a common one. That is what
    makes the lexicon small. A context with n outcomes has the concentration alpha = n ** `alpha_power`.
    """
    alpha = support.sum(1, keepdim=True).to(counts.dtype) ** settings.alpha_power
    base_counts = counts.sum(0) if groups is None else sum_into(len(counts), groups, counts)[groups]
    posterior = counts + alpha * base_distribution(1 + base_counts, support)
    weights = posterior.digamma().masked_fill(~support, -inf)
    if settings.weights is WeightForm.paper:
        return weights - (counts.sum(1, keepdim=True) + alpha).digamma()
    return weights.log_softmax(1)


class _Factors(NamedTuple):
    """A table for each of the model's four distributions."""

    type: Tensor
    argument: Tensor
    combinator: Tensor
    emission: Tensor


class _Cells:
    """Maps a list of events to the cells of one table. Each event is given as its context and its outcome."""

    def __init__(self, events: Sequence[tuple[Hashable, Hashable]], device: torch.device) -> None:
        rows: dict[Hashable, int] = {}
        columns: dict[Hashable, int] = {}
        for context, outcome in events:
            rows.setdefault(context, len(rows))
            columns.setdefault(outcome, len(columns))
        cells = [rows[context] * len(columns) + columns[outcome] for context, outcome in events]
        self.contexts = list(rows)
        self._shape = len(rows), max(1, len(columns))
        self._cells = torch.tensor(cells, dtype=torch.long).to(device)

    def table(self, events: Float[Tensor, " event"]) -> Table:
        return sum_into(self._shape[0] * self._shape[1], self._cells, events).view(self._shape)

    def events(self, table: Table) -> Float[Tensor, " event"]:
        return table.flatten()[self._cells]


def _argument(rule: Rule) -> Hashable:
    """Y: the cancelled category. All coordinations share one symbol, as does punctuation on each side."""
    if isinstance(rule, RoleRule):
        return rule.dependent
    if rule.primary is not None:
        return rule.primary.argument
    return CONJ if rule.combinator is Combinator.CONJUNCTION else rule.combinator


def _without_role(context: Hashable) -> Hashable:
    """What the contexts that share a base in a role grammar have in common."""
    if isinstance(context, tuple):
        return tuple(map(_without_role, context))
    if isinstance(context, Symbol) and not is_modifier(context.source):
        return context.source, context.place
    return context


def _groups(contexts: Sequence[Hashable], device: torch.device) -> Int[Tensor, " context"]:
    numbers: dict[Hashable, int] = {}
    return torch.tensor([numbers.setdefault(_without_role(each), len(numbers)) for each in contexts]).to(device)


class ArgumentModel:
    """Turns expected counts into log weights, on the device that the counts are on.

    Args:
        grammar: whose rules, lexical categories and roots the counts are of.
        initial_counts: the expected counts under the prior alone, by tag. They fix each context's support.
        settings: `model.*`.
    """

    def __init__(self, grammar: Grammar, initial_counts: Events, settings: ModelSettings) -> None:
        self._settings = settings
        self._initial_counts = initial_counts
        device = initial_counts.rule.device
        rules = grammar.rules
        # In each list the rules come first, and then any leaves or roots.
        types: list[tuple[Hashable, Hashable]] = [(rule.parent, rule.head_is_left) for rule in rules]
        arguments: list[tuple[Hashable, Hashable]] = [
            ((rule.parent, rule.head_is_left), _argument(rule)) for rule in rules
        ]
        combinators = [((rule.parent, rule.head_is_left, _argument(rule)), rule.combinator) for rule in rules]
        self._types = _Cells(types + [(category, "leaf") for category in grammar.lexical_categories], device)
        self._arguments = _Cells(arguments + [("root", category) for category in grammar.roots], device)
        self._combinators = _Cells(combinators, device)
        self._supports = _Factors(*(table > 0 for table in self._tables(initial_counts)))
        self._base_groups: dict[str, Tensor | None] = {"argument": None, "emission": None}
        """The factors under the HDP, each with the groups of its contexts that share a base, unless all do."""
        if isinstance(grammar, RoleGrammar):
            self._base_groups = {
                "type": _groups(self._types.contexts, device),
                "argument": _groups(self._arguments.contexts, device),
                "emission": _groups(grammar.lexical_categories, device),
            }

    def initial_weights(self) -> Events:
        """Uniform, except that the HDP starts its arguments and emissions at the base distributions."""
        counts = self._tables(self._initial_counts)
        supports = self._supports
        weights = _Factors(*map(maximum_likelihood, map(torch.zeros_like, counts), supports))
        if self._settings.estimator is Estimator.hdp:
            weights = weights._replace(
                argument=base_distribution(counts.argument.sum(0), supports.argument).log(),
                emission=base_distribution(counts.emission.sum(0), supports.emission).log(),
            )
        return self._events(weights)

    def weights(self, expected: Events) -> Events:
        """The M-step. Combinators have few outcomes, and are estimated by relative frequency, as are plain types."""
        counts = self._tables(expected)
        supports = self._supports
        weights = _Factors(*map(maximum_likelihood, counts, supports))
        if self._settings.estimator is Estimator.hdp:
            under_hdp = {
                name: variational_weights(getattr(counts, name), getattr(supports, name), self._settings, groups)
                for name, groups in self._base_groups.items()
            }
            if self._settings.weights is WeightForm.paper:  # which keeps the root outside the HDP
                under_hdp["argument"][_ROOT_CONTEXT] = weights.argument[_ROOT_CONTEXT]
            weights = weights._replace(**under_hdp)
        return self._events(weights)

    def _tables(self, counts: Events) -> _Factors:
        return _Factors(
            type=self._types.table(torch.cat((counts.rule, counts.lexical.sum(0)))),
            argument=self._arguments.table(torch.cat((counts.rule, counts.root))),
            combinator=self._combinators.table(counts.rule),
            emission=counts.lexical.T,
        )

    def _events(self, weights: _Factors) -> Events:
        """Multiply the factors out into one log weight for each leaf, rule and root."""
        floored = _Factors(*map(self._floored, weights, self._supports))
        types = self._types.events(floored.type)
        arguments = self._arguments.events(floored.argument)
        combinators = self._combinators.events(floored.combinator)
        rules = len(combinators)
        return Events(
            lexical=floored.emission.T + types[rules:],
            rule=types[:rules] + arguments[:rules] + combinators,
            root=arguments[rules:],
        )

    def _floored(self, weights: Table, support: Support) -> Table:
        """Digamma drives unused outcomes towards -inf. The floor keeps every training sentence parsable."""
        return weights.clamp(min=self._settings.log_floor).masked_fill(~support, -inf)
