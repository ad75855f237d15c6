"""Online training, by iterative parameter mixing (McDonald et al. 2010).

The paper's updates come one sentence at a time, which would use one core. Here the sentences are taken in *rounds*. In
a round, each of a fixed number of *shards* learns from its share on a copy of the weights, and then the copies are
mixed. The result depends on the number of shards, and not on the threads that happen to run them. The final weights are
an average over the rounds.
"""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import ceil
from typing import NamedTuple

import numpy as np

from hdpccg.arrays import Floats
from hdpccg.corpus.sentence import Sentence
from hdpccg.models.family import Job, Learner, Metrics
from hdpccg.models.ordering import templates
from hdpccg.models.ordering.bags import is_full_tree
from hdpccg.models.ordering.examples import Example, TrainingSet, as_bag, as_tree
from hdpccg.models.ordering.guesses import Guess, JackknifedGuesser
from hdpccg.models.ordering.guide import Guide
from hdpccg.models.ordering.model import OrderingModel
from hdpccg.models.ordering.problems import BagEncoder
from hdpccg.models.ordering.prose import NumberedText
from hdpccg.models.ordering.search import search
from hdpccg.models.ordering.settings import OrderingSettings, Update
from hdpccg.models.ordering.updates import LOSS, REACHED, UPDATES, Learning, mix
from hdpccg.runs.model_files import StoredModel
from hdpccg.runs.threads import in_threads

_GUIDE_FOLDS = 3
_GUIDE_CYCLES = 2  # far fewer than in decoding, since sampling would otherwise be most of the training time
_LEAST_IN_PROSE = 2  # trigrams that occur once would be most of the model
_ROUND = 128  # sentences for each shard
_EDGES_PER_WORD = 4  # in one derivation: a leaf, a join, and a unary chain over each


class State(NamedTuple):
    """All that the next iteration depends on."""

    iteration: int
    weights: Floats
    average: Floats
    """Over the rounds so far, the later ones counting for more."""
    rounds: int


class _Shard(NamedTuple):
    """One thread's work in a round."""

    weights: Floats
    scratch: Floats
    examples: list[int]
    draw: random.Random


class OrderingLearner(Learner[State]):
    """Making one reads off the lexicon and the grammar, and estimates the guides."""

    def __init__(
        self,
        sentences: Sequence[Sentence],
        is_ccg: bool,
        settings: OrderingSettings,
        job: Job,
        prose: NumberedText | None = None,
    ) -> None:
        self._settings = settings
        self._job = job
        training = settings.training
        self.checkpoint_seconds = training.checkpoint_seconds
        lexicon, inflector, grammar, self._examples = TrainingSet.of(sentences, is_ccg)
        words = sum(len(example.bag) for example in self._examples)
        self._bag_share = min(1, (training.bag_words or words) / words)
        clusters = {} if prose is None else prose.clusters(settings.seed)
        encoder = BagEncoder(lexicon, inflector, grammar, clusters)
        guide = _guide(encoder, self._examples)
        if prose is not None:
            rows = encoder.attributes([(form, 0) for form in prose.forms[1:]])
            guide = guide.with_more(
                templates.PROSE_GUIDE, np.pad(rows, ((1, 0), (0, 0))), prose.numbers, _LEAST_IN_PROSE
            )
        self._untrained = OrderingModel(
            lexicon=lexicon,
            inflector=inflector,
            grammar=grammar,
            guide=guide,
            clusters=clusters,
            templates=templates.CCG if is_ccg else templates.DEPENDENCY,
            scaled=settings.model.scaled,
            search=settings.search,
            weights=np.zeros((training.bags + training.trees, 1 << settings.model.bits), np.float32),
        )
        self._guesser: JackknifedGuesser | None = None
        if settings.model.guesses and training.trees and not is_ccg and any(len(each.words) > 1 for each in sentences):
            draw = random.Random(settings.seed)
            shown = self._untrained.describer.describe([as_tree(example, draw).bag for example in self._examples])
            answers = [example.bag for example in self._examples]
            self._guesser = JackknifedGuesser.train(shown, answers, templates.GUESSER, settings.seed)
            self._untrained.guesser = self._guesser.whole
        # A guide that has seen a sentence is far too sure of it, so each part of the data is guided by the others.
        self._folds = np.arange(len(self._examples)) * _GUIDE_FOLDS // len(self._examples)
        self._guides = []
        if training.bags and settings.search.guide:
            for fold in range(_GUIDE_FOLDS):
                others = [self._examples[number] for number in np.flatnonzero(self._folds != fold)]
                self._guides.append(_guide(encoder, others or self._examples))

    def initial_state(self) -> State:
        return State(0, self._untrained.weights, self._untrained.weights, rounds=0)

    def is_finished(self, state: State) -> bool:
        return state.iteration >= self._settings.training.max_iterations

    def iterate(self, state: State) -> tuple[State, Metrics]:
        """One pass for each kind of input. There is no likelihood, so the negated hinge loss stands in its place."""
        shard_count = self._settings.training.shards
        draw = random.Random(f"{self._settings.seed} {state.iteration}")
        order = draw.sample(range(len(self._examples)), len(self._examples))
        rounds = np.array_split(order, ceil(len(order) / (_ROUND * shard_count)))
        weights = state.weights.copy()
        average = state.average.copy()
        copies = np.empty((shard_count, *weights.shape), np.float32)
        scratch = np.zeros((shard_count, weights.shape[1]), np.float32)
        totals = np.zeros(3)
        for number, chosen in enumerate(rounds, state.rounds + 1):
            # Dealt in turn by length, so that the shards take about equally long.
            by_length = sorted(chosen.tolist(), key=lambda example: len(self._examples[example].bag))
            shards = [
                _Shard(copies[shard], scratch[shard], by_length[shard::shard_count], random.Random(draw.random()))
                for shard in range(shard_count)
            ]
            totals += sum(in_threads(lambda shard: self._learn(weights, shard), shards))
            # With this rate, round n counts in the average with a weight in proportion to n.
            mix(weights.ravel(), average.ravel(), copies.reshape(shard_count, -1), 2 / (number + 1))
        metrics = {
            "log_likelihood": -float(totals[LOSS]),
            "updates": int(totals[UPDATES]),
            "reached": int(totals[REACHED]),
            "sentences": len(self._examples),
        }
        return State(state.iteration + 1, weights, average, state.rounds + len(rounds)), metrics

    def _learn(self, start: Floats, shard: _Shard) -> Floats:
        """Train the shard's copy of the weights, from `start`. Returns its `Learning.totals`."""
        training = self._settings.training
        model = self._untrained
        totals = np.zeros(3)
        shard.weights[:] = start
        shard.draw.shuffle(shard.examples)
        for number, example, guesses in self._lessons(shard):
            self._job.stop_if_asked()
            bag = model.encoder.encode(example.bag, example.gold, guesses)
            problem = bag.problem
            if self._guides:
                problem = model.guided(bag, self._guides[self._folds[number]], _GUIDE_CYCLES)
            learning = Learning(
                is_on=True,
                is_perceptron=training.update is Update.perceptron,
                expands_negatives=training.expand_negatives,
                differences=shard.scratch,
                below=np.empty(2 * (_EDGES_PER_WORD * problem.words + 1), np.int64),
                totals=totals,
            )
            budget = training.expansions * problem.words
            chart = model.empty_chart(problem, budget, is_learning=True)
            goal = search(model.compiled(shard.weights, bag), problem, chart, learning, model.beam(problem), budget)
            totals[REACHED] += goal > 0
        return totals

    def _lessons(self, shard: _Shard) -> Iterator[tuple[int, Example, list[Guess] | None]]:
        """The shard's sentences as bags and then as trees, each with its number and what is guessed of it."""
        training = self._settings.training
        numbers = shard.examples
        if training.bags:
            for number in numbers[: ceil(self._bag_share * len(numbers))]:
                yield number, as_bag(self._examples[number], shard.draw), None
        if training.trees and numbers:
            trees = [as_tree(self._examples[number], shard.draw) for number in numbers]
            yield from zip(numbers, trees, self._guesses(numbers, trees), strict=True)

    def _guesses(self, numbers: list[int], trees: list[Example]) -> list[list[Guess] | None]:
        if self._guesser is None:
            return [None] * len(trees)
        bags = [tree.bag for tree in trees]
        guesses = self._guesser.guesses(self._untrained.describer.describe(bags), np.array(numbers))
        return [own if is_full_tree(bag) else None for bag, own in zip(bags, guesses, strict=True)]

    def describe(self, metrics: Metrics) -> str:
        return f"{metrics['updates']:,} updates"

    def summary(self, state: State) -> Metrics:
        return {"sentences": len(self._examples)}

    def model(self, state: State) -> OrderingModel:
        """The orderer with this state's averaged weights."""
        return replace(self._untrained, weights=state.average)

    def stored(self, state: State) -> StoredModel:
        stored = self.model(state).stored({"state": {"iteration": state.iteration, "rounds": state.rounds}})
        return stored._replace(tensors=stored.tensors | {"latest": state.weights})

    def resumed(self, checkpoint: StoredModel) -> State:
        # An earlier release had fewer templates.
        self._untrained = replace(self._untrained, templates=checkpoint.description["templates"])
        rounds = checkpoint.progress["state"]["rounds"]
        return State(checkpoint.iteration, checkpoint.tensors["latest"], checkpoint.tensors["weights"], rounds)


def _guide(encoder: BagEncoder, examples: Sequence[Example]) -> Guide:
    return Guide.of(templates.GUIDE, [encoder.attributes(example.gold.leaves) for example in examples])
