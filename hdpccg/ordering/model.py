"""An ordering model: its lexicon, grammar and weights, and one search with them."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from hdpccg.forest.compiled import Floats
from hdpccg.ordering import tables as t
from hdpccg.ordering.edges import Model
from hdpccg.ordering.grammars import CategorialGrammar, DependencyGrammar, Grammar
from hdpccg.ordering.guide import Guide
from hdpccg.ordering.inflection import Inflector
from hdpccg.ordering.joining import join
from hdpccg.ordering.lexicon import Lexicon
from hdpccg.ordering.problems import Posed, Poser
from hdpccg.ordering.search import PAUSED, search
from hdpccg.ordering.settings import SearchSettings
from hdpccg.ordering.tables import Chart, Problem
from hdpccg.ordering.templates import PLACES, SCALARS, Templates
from hdpccg.ordering.updates import Learning
from hdpccg.runs.model_files import StoredModel
from hdpccg.supervised.grammar import TreebankGrammar

_NOT_LEARNING = Learning(False, False, False, np.zeros(0, np.float32), np.zeros(0, np.int64), np.zeros(2))
_BETWEEN_CLOCKS = 64  # expansions


class Solution(NamedTuple):
    chart: Chart
    goal: int
    complete: bool
    """Whether the search came to it, and not the greedy joining."""

    def rows(self) -> list[list[int]]:
        """The derivation's edges in postorder, as far as their HEAD."""
        rows, pending = [], [self.goal]
        while pending:
            rows.append(self.chart.edges[pending.pop(), : t.HEAD + 1].tolist())
            pending += filter(None, rows[-1][: t.RULE])
        return rows[::-1]

    @property
    def score(self) -> float:
        return float(self.chart.scores[self.goal])

    def merit(self) -> tuple[bool, float]:
        """One that the grammar allows beats one that had to be glued."""
        return not any(row[t.LEFT] and row[t.RULE] == t.GLUE for row in self.rows()), self.score


@dataclass
class OrderingModel:
    lexicon: Lexicon
    inflector: Inflector
    grammar: Grammar
    guide: Guide
    templates: Mapping[str, Sequence[str]]
    scaled: bool
    search: SearchSettings
    weights: Floats
    """[table, feature]. The last table is for full trees, where only the order is open, and the first for the rest."""

    family: ClassVar[str] = "ordering"

    @cached_property
    def poser(self) -> Poser:
        return Poser(self.lexicon, self.inflector, self.grammar)

    @cached_property
    def _templates(self) -> Templates:
        return Templates.of(self.templates)

    def compiled(self, weights: Floats, posed: Posed) -> Model:
        return Model(self.grammar.rules, self._templates, weights[-posed.is_tree], self.scaled)

    def advised(self, posed: Posed, guide: Guide, cycles: int) -> Problem:
        """A full tree leaves too little open for the guide to help."""
        if posed.is_tree or not self.search.guide:
            return posed.problem
        return posed.problem._replace(advice=guide.advice(posed.problem, cycles, self.search.guide))

    def beam(self, problem: Problem) -> int:
        return self.search.chart + 2 * problem.words

    def chart(self, problem: Problem, budget: int, is_learning: bool) -> Chart:
        templates, edges = self._templates, len(problem.leaves) + budget + 8 * problem.words + 8
        room = 4 * (budget + len(problem.leaves)) + 256
        chart = Chart(
            sizes=np.array([1, 0, 0, 0, 0]),
            edges=np.empty((edges, t.EDGE_COLUMNS), np.int64),
            uses=np.zeros((edges, len(problem.guards)), np.int64),
            scores=np.zeros(edges),
            advised=np.zeros(edges),
            features=np.empty((edges if is_learning else 1, templates.most_features), np.int32),
            accepted=np.empty(edges, np.int64),
            keys=np.empty(room),
            actions=np.empty((room, 3), np.int32),
            golds=np.zeros(edges, np.int64),
            goal=np.zeros(3, np.int64),
            limits=np.full(2, -np.inf),
            slots=np.zeros(len(PLACES), np.int64),
            values=np.zeros(len(SCALARS) + len(templates.atoms), np.int64),
        )
        chart.edges[0] = 0
        return chart

    def solve(self, posed: Posed, expansions: int, seconds: float | None) -> Solution:
        deadline = None if seconds is None else time.monotonic() + seconds
        problem, model = self.advised(posed, self.guide, self.search.guide_cycles), self.compiled(self.weights, posed)
        found = self._searched(model, problem, expansions * problem.words, deadline)
        if problem.advice is t.NO_ADVICE:
            return found
        # Best-first search can commit to a large phrase too soon; with a guide, joining the bare words is a real rival.
        found = max(found, self._searched(model, problem, 0, None), key=Solution.merit)
        return found if found.complete else self._parsed(model, problem, posed, found, expansions * problem.words)

    def _parsed(self, model: Model, problem: Problem, posed: Posed, joined: Solution, budget: int) -> Solution:
        """The same sentence with the search's tree for it, since joining follows the guide and makes poor ones."""

        def words(solution: Solution) -> list[tuple[str, int]]:
            return [posed.leaves[row[t.HEAD]][::2] for row in solution.rows() if not row[t.LEFT]]

        tokens, pairs = np.array([token + 1 for _, token in words(joined)]), problem.advice.pairs.copy()
        pairs[1:, 1:] = -np.inf
        pairs[tokens[:-1], tokens[1:]] = problem.advice.pairs[tokens[:-1], tokens[1:]]
        problem, chart = (
            problem._replace(advice=problem.advice._replace(pairs=pairs)),
            self.chart(problem, budget, False),
        )
        parsed = Solution(chart, search(model, problem, chart, _NOT_LEARNING, self.beam(problem), budget), False)
        return parsed if parsed.goal > 0 and words(parsed) == words(joined) else joined

    def _searched(self, model: Model, problem: Problem, budget: int, deadline: float | None) -> Solution:
        chart, goal, until = self.chart(problem, budget, False), PAUSED, -1
        while goal == PAUSED and until < budget and (deadline is None or until < 0 or time.monotonic() < deadline):
            until = budget if deadline is None else min(budget, until + _BETWEEN_CLOCKS)
            goal = search(model, problem, chart, _NOT_LEARNING, self.beam(problem), until)
        if goal > 0:
            return Solution(chart, goal, True)
        edges = np.union1d(chart.accepted[: chart.sizes[t.ACCEPTED]], np.arange(1, len(problem.leaves)))
        ranked, size = edges[np.lexsort((-chart.scores[edges], -chart.edges[edges, t.WORDS]))], problem.words
        scratch = np.zeros(size, np.int64), np.empty((size, size)), np.empty((size, size, 3), np.int64)
        return Solution(chart, join(model, problem, chart, ranked, *scratch), False)

    def stored(self, progress: dict[str, Any]) -> StoredModel:
        description = {
            "family": self.family,
            "grammar": "ccg" if self.grammar.rules.is_ccg else "dependency",
            "scaled": self.scaled,
            "search": asdict(self.search),
            "templates": self.templates,
            "guide": list(self.guide.distributions),
            "rules": self.grammar.to_json(),
            "lexicon": self.lexicon.to_json(),
            "inflections": self.inflector.to_json(),
        }
        tensors = {"weights": self.weights, "guide.keys": self.guide.keys, "guide.values": self.guide.values}
        return StoredModel(description, tensors, progress)

    @classmethod
    def from_stored(cls, stored: StoredModel) -> OrderingModel:
        about = stored.description
        lexicon, inflector = Lexicon.from_json(about["lexicon"]), Inflector(map(tuple, about["inflections"]))
        grammar = (
            CategorialGrammar(TreebankGrammar.from_json(about["rules"]))
            if about["grammar"] == "ccg"
            else DependencyGrammar(lexicon.entries, about["rules"])
        )
        settings = about["templates"], about["scaled"], SearchSettings(**about["search"])
        guide = Guide(tuple(about["guide"]), stored.tensors["guide.keys"].copy(), stored.tensors["guide.values"].copy())
        return cls(lexicon, inflector, grammar, guide, *settings, stored.tensors["weights"].copy())
