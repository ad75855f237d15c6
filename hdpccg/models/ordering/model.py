"""An ordering model: its lexicon, grammar and weights, and the strategy by which it solves one bag."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from hdpccg.arrays import Floats
from hdpccg.models.ordering import tables as t
from hdpccg.models.ordering.bags import Word, is_full_tree
from hdpccg.models.ordering.edges import CompiledModel
from hdpccg.models.ordering.grammars import CategorialGrammar, DependencyGrammar, Grammar
from hdpccg.models.ordering.guesses import Guess, Guesser
from hdpccg.models.ordering.guide import Guide
from hdpccg.models.ordering.inflection import Inflector
from hdpccg.models.ordering.joining import join
from hdpccg.models.ordering.lexicon import Lexicon
from hdpccg.models.ordering.problems import BagEncoder, EncodedBag
from hdpccg.models.ordering.search import PAUSED, search
from hdpccg.models.ordering.settings import SearchSettings
from hdpccg.models.ordering.tables import Chart, Problem
from hdpccg.models.ordering.templates import PLACES, SCALARS, Templates
from hdpccg.models.ordering.tree_attributes import TreeDescriber
from hdpccg.models.ordering.updates import Learning
from hdpccg.runs.model_files import StoredModel, StoredPart
from hdpccg.supervised.grammar import TreebankGrammar

_NOT_LEARNING = Learning(False, False, False, np.zeros(0, np.float32), np.zeros(0, np.int64), np.zeros(3))
_WORDS_FOR_PLAIN_TRUST = 6  # the longer a bag is, the less the search finds by itself
_EXPANSIONS_BETWEEN_CLOCKS = 64
_SPARE_EDGES_PER_WORD = 8  # for gold edges that are never expanded, and for joining
# Half the agenda, which is what it keeps when full, must be more than the search can ever pop.
_AGENDA_PER_EXPANSION, _LEAST_AGENDA = 4, 256


class Step(NamedTuple):
    """One edge of a finished derivation."""

    children: int
    rule: int
    head_leaf: int


class Solution(NamedTuple):
    """A whole sentence, as an edge of a chart."""

    chart: Chart
    goal: int
    complete: bool
    """Whether the search came to it, and not the greedy joining."""

    def steps(self) -> list[Step]:
        """The derivation's edges in postorder."""
        from_the_top = []
        pending = [self.goal]
        while pending:
            row = self.chart.edges[pending.pop(), : t.HEAD + 1].tolist()
            children = [child for child in (row[t.LEFT], row[t.RIGHT]) if child]
            from_the_top.append(Step(len(children), row[t.RULE], row[t.HEAD]))
            pending += children
        return from_the_top[::-1]

    @property
    def score(self) -> float:
        """Unscaled, with the guide's part."""
        return float(self.chart.scores[self.goal])

    def merit(self) -> tuple[bool, float]:
        """For choosing among solutions. One that the grammar allows beats one that had to be glued."""
        is_glued = any(step.children and step.rule == t.GLUE for step in self.steps())
        return not is_glued, self.score


@dataclass
class OrderingModel:
    """All that ordering needs."""

    lexicon: Lexicon
    inflector: Inflector
    grammar: Grammar
    guide: Guide
    templates: Mapping[str, Sequence[str]]
    scaled: bool
    """Whether an edge's key is its score over its size."""
    search: SearchSettings
    weights: Floats
    """[table, feature]. The last table is for full trees, where only the order is open, and the first for the rest."""
    guesser: Guesser | None = None
    clusters: dict[str, int] = field(default_factory=dict)
    """The classes of words, if there was prose to learn them from."""

    family: ClassVar[str] = "ordering"

    @cached_property
    def encoder(self) -> BagEncoder:
        """Turns bags into problems for this model."""
        return BagEncoder(self.lexicon, self.inflector, self.grammar, self.clusters)

    @cached_property
    def describer(self) -> TreeDescriber:
        """Gives the words of full trees the attributes that the guesser reads."""
        return TreeDescriber(self.lexicon)

    def guesses(self, bags: Sequence[Sequence[Word]]) -> list[list[Guess] | None]:
        """For each bag that is a full tree, if the model has a guesser."""
        trees = list(filter(is_full_tree, bags))
        if self.guesser is None or not trees:
            return [None] * len(bags)
        found = iter(self.guesser.guesses(self.describer.describe(trees)))
        return [next(found) if is_full_tree(bag) else None for bag in bags]

    @cached_property
    def _templates(self) -> Templates:
        return Templates.of(self.templates)

    def compiled(self, weights: Floats, bag: EncodedBag) -> CompiledModel:
        """The model as the search takes it, with the table of `weights` that suits the bag."""
        return CompiledModel(self.grammar.rules, self._templates, weights[-1 if bag.is_tree else 0], self.scaled)

    def guided(self, bag: EncodedBag, guide: Guide, cycles: int, trust: float = 1.0) -> Problem:
        """The bag's problem with a guide's scores. A full tree leaves too little open for those to help."""
        if bag.is_tree or not self.search.guide:
            return bag.problem
        return bag.problem._replace(guide=guide.scores(bag.problem, cycles, trust * self.search.guide))

    def _trust(self, problem: Problem) -> float:
        """The factor on the guide's weight in decoding. The guide knows nothing of any heads that are given."""
        has_heads = (problem.tokens[:, t.GOVERNOR] != t.FREE).any()
        return 1.0 if has_heads else min(self.search.trust, max(1.0, problem.words / _WORDS_FOR_PLAIN_TRUST))

    def beam(self, problem: Problem) -> int:
        """How many phrases the chart may hold."""
        return self.search.chart + 2 * problem.words

    def empty_chart(self, problem: Problem, budget: int, is_learning: bool) -> Chart:
        """Room for a search of so many expansions. Only learning needs to keep each edge's features."""
        edges = len(problem.leaves) + budget + _SPARE_EDGES_PER_WORD * (problem.words + 1)
        actions = _AGENDA_PER_EXPANSION * (budget + len(problem.leaves)) + _LEAST_AGENDA
        chart = Chart(
            sizes=np.zeros(t.EXPANSIONS + 1, np.int64),
            edges=np.empty((edges, t.EDGE_COLUMNS), np.int64),
            uses=np.zeros((edges, len(problem.guards)), np.int64),
            scores=np.zeros(edges),
            guide_scores=np.zeros(edges),
            features=np.empty((edges if is_learning else 1, self._templates.most_features), np.int32),
            accepted=np.empty(edges, np.int64),
            keys=np.empty(actions),
            actions=np.empty((actions, 3), np.int32),
            golds=np.zeros(edges, np.int64),
            goal=np.zeros(3, np.int64),
            limits=np.full(2, -np.inf),
            places=np.zeros(len(PLACES), np.int64),
            values=np.zeros(len(SCALARS) + len(self._templates.atoms), np.int64),
        )
        chart.edges[0] = 0  # which stands for no edge
        chart.sizes[t.EDGES] = 1
        return chart

    def solve(self, bag: EncodedBag, expansions: int, seconds: float | None) -> Solution:
        """The best sentence that can be found with so many expansions for each word."""
        deadline = None if seconds is None else time.monotonic() + seconds
        problem = self.guided(bag, self.guide, self.search.guide_cycles, self._trust(bag.problem))
        model = self.compiled(self.weights, bag)
        budget = expansions * problem.words
        found = self._search_then_join(model, problem, budget, deadline)
        if problem.guide is t.NO_GUIDE:
            return found
        # Best-first search can commit to a large phrase too soon; with a guide, joining the bare words is a real rival.
        from_bare_words = self._search_then_join(model, problem, budget=0, deadline=None)
        found = max(found, from_bare_words, key=Solution.merit)
        return found if found.complete else self._parsed(model, problem, bag, found, budget)

    def _search_then_join(
        self, model: CompiledModel, problem: Problem, budget: int, deadline: float | None
    ) -> Solution:
        chart = self.empty_chart(problem, budget, is_learning=False)
        # Compiled code cannot read the clock, so with a deadline the search pauses now and then.
        until = budget if deadline is None else min(budget, _EXPANSIONS_BETWEEN_CLOCKS)
        goal = search(model, problem, chart, _NOT_LEARNING, self.beam(problem), until)
        while goal == PAUSED and until < budget and deadline is not None and time.monotonic() < deadline:
            until = min(budget, until + _EXPANSIONS_BETWEEN_CLOCKS)
            goal = search(model, problem, chart, _NOT_LEARNING, self.beam(problem), until)
        if goal > 0:
            return Solution(chart, goal, complete=True)

        edges = np.union1d(chart.accepted[: chart.sizes[t.ACCEPTED]], np.arange(1, len(problem.leaves)))
        largest_first = edges[np.lexsort((-chart.scores[edges], -chart.edges[edges, t.WORDS]))]
        words = problem.words
        pieces = np.zeros(words, np.int64)
        gains = np.empty((words, words))
        plans = np.empty((words, words, 3), np.int64)
        return Solution(chart, join(model, problem, chart, largest_first, pieces, gains, plans), complete=False)

    def _parsed(
        self, model: CompiledModel, problem: Problem, bag: EncodedBag, joined: Solution, budget: int
    ) -> Solution:
        """The same sentence with the search's tree for it, since joining follows the guide and makes poor ones."""

        def forms_and_tokens(solution: Solution) -> list[tuple[str, int]]:
            leaves = (bag.leaves[step.head_leaf] for step in solution.steps() if not step.children)
            return [(leaf.form, leaf.token) for leaf in leaves]

        # Only the neighbours that this sentence has are allowed. The guide counts tokens from 1.
        sentence = forms_and_tokens(joined)
        tokens = np.array([token + 1 for _, token in sentence])
        pairs = problem.guide.pairs.copy()
        pairs[1:, 1:] = -np.inf
        pairs[tokens[:-1], tokens[1:]] = problem.guide.pairs[tokens[:-1], tokens[1:]]
        problem = problem._replace(guide=problem.guide._replace(pairs=pairs))

        chart = self.empty_chart(problem, budget, is_learning=False)
        goal = search(model, problem, chart, _NOT_LEARNING, self.beam(problem), budget)
        parsed = Solution(chart, goal, complete=False)
        return parsed if goal > 0 and forms_and_tokens(parsed) == sentence else joined

    def stored(self, progress: dict[str, Any]) -> StoredModel:
        """The model as plain data, in the format of docs/runs.md."""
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
            "clusters": self.clusters,
        }
        tensors = {"weights": self.weights, "guide.keys": self.guide.keys, "guide.values": self.guide.values}
        guesser = StoredPart({}, {}) if self.guesser is None else self.guesser.stored_part()
        return StoredModel(description | guesser.description, tensors | guesser.tensors, progress)

    @classmethod
    def from_stored(cls, stored: StoredModel) -> OrderingModel:
        """The inverse of `stored`. The arrays are copied, because Numba would compile again for read-only ones."""
        about = stored.description
        tensors = stored.tensors
        lexicon = Lexicon.from_json(about["lexicon"])
        grammar = (
            CategorialGrammar(TreebankGrammar.from_json(about["rules"]))
            if about["grammar"] == "ccg"
            else DependencyGrammar(lexicon.entries, about["rules"])
        )
        return cls(
            lexicon=lexicon,
            inflector=Inflector(map(tuple, about["inflections"])),
            grammar=grammar,
            guide=Guide(tuple(about["guide"]), tensors["guide.keys"].copy(), tensors["guide.values"].copy()),
            templates=about["templates"],
            scaled=about["scaled"],
            search=SearchSettings(**about["search"]),
            weights=tensors["weights"].copy(),
            guesser=Guesser.from_stored(about, tensors),
            clusters=about.get("clusters", {}),
        )
