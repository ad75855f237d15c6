"""Online training. Shards learn apart for a round and are then mixed, so the result does not depend on the threads."""

from __future__ import annotations

import random
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.shapes import is_mark
from hdpccg.forest.compiled import Floats
from hdpccg.ordering import templates
from hdpccg.ordering.bags import Word, keeping, words_of
from hdpccg.ordering.grammars import CategorialGrammar, DependencyGrammar, Make, projective, with_marks_lifted
from hdpccg.ordering.guide import Guide
from hdpccg.ordering.inflection import Inflector
from hdpccg.ordering.lexicon import Entry, Lexicon
from hdpccg.ordering.model import OrderingModel
from hdpccg.ordering.problems import Answer, Poser
from hdpccg.ordering.search import search
from hdpccg.ordering.settings import OrderingSettings, Update
from hdpccg.ordering.updates import Learning, mix
from hdpccg.runs.model_files import StoredModel
from hdpccg.runs.signals import Stopped
from hdpccg.runs.threads import in_threads
from hdpccg.supervised.adapter import Formalism
from hdpccg.supervised.grammar import TreebankGrammar, productions_of

_FOLDS, _GUIDE_CYCLES = 3, 2  # of the guides in training
_ROUND = 128  # sentences for each shard
_FROM_LEMMAS, _UNLABELLED = 0.4, 0.25  # shares of the trees
_TAG_SHARES, _HEAD_SHARES = (0, 0, 0.5, 1), (0, 0, 0, 0.5)  # what a bag may keep


class _Example(NamedTuple):
    bag: list[Word]
    answer: Answer
    variants: Sequence[_Example] = ()
    """The same sentence with its punctuation attached as a realiser's input from elsewhere may have it."""


class State(NamedTuple):
    iteration: int
    weights: Floats
    average: Floats
    """Over the rounds so far, the later ones counting for more."""
    rounds: int


def _prepared(
    sentences: Sequence[Sentence], is_ccg: bool, settings: OrderingSettings
) -> tuple[OrderingModel, list[_Example]]:
    """A model with no weights yet."""
    bags = list(map(words_of, sentences))
    derivations = [each.derivation for each in sentences if is_ccg and each.derivation]
    categories = [[str(leaf.category) for leaf in tree.leaves()] for tree in derivations] or [
        [""] * len(bag) for bag in bags
    ]
    entries = [
        [Entry(word.tag or "", word.fine_tag or "", category) for word, category in zip(*pair, strict=True)]
        for pair in zip(bags, categories, strict=True)
    ]
    lexicon = Lexicon.of((word.text, entry) for word, entry in zip(chain(*bags), chain(*entries), strict=True))
    numbers = {entry: number for number, entry in enumerate(lexicon.entries)}

    def example(at: int, heads: Sequence[int], derive: Callable[[Sequence[int], Make], None]) -> _Example:
        leaves = [(word.text, numbers[entry]) for word, entry in zip(bags[at], entries[at], strict=True)]
        words = [replace(word, head=head, follows=None) for word, head in zip(bags[at], heads, strict=True)]
        return _Example(words, Answer(leaves, derive))

    grammar: CategorialGrammar | DependencyGrammar
    examples = []
    if is_ccg:
        trees = [productions_of(tree, Formalism()) for tree in derivations]
        grammar = CategorialGrammar(TreebankGrammar.read_off(trees))
        for at, tree in enumerate(trees):
            examples.append(example(at, derivations[at].heads(), partial(grammar.gold, tree)))
    else:
        heads = [projective([word.head or 0 for word in bag]) for bag in bags]
        grammar = DependencyGrammar.read_off(lexicon.entries, list(zip(entries, heads, strict=True)))
        for at, own in enumerate(heads):
            lifted = with_marks_lifted(own, [is_mark(word.text) for word in bags[at]])
            variants = [example(at, lifted, partial(grammar.gold, entries[at], lifted))] if lifted != own else []
            examples.append(example(at, own, partial(grammar.gold, entries[at], own))._replace(variants=variants))
    weights = np.zeros((settings.training.bags + settings.training.trees, 1 << settings.model.bits), np.float32)
    parts = templates.CCG if is_ccg else templates.DEPENDENCY, settings.model.scaled, settings.search, weights
    inflector = Inflector.of(chain(*bags))
    guide = _guide(Poser(lexicon, inflector, grammar), examples)
    return OrderingModel(lexicon, inflector, grammar, guide, *parts), examples


def _guide(poser: Poser, examples: Sequence[_Example]) -> Guide:
    return Guide.of(templates.GUIDE, [poser.attributes(example.answer.leaves) for example in examples])


def _as_tree(example: _Example, draw: random.Random) -> _Example:
    bag, answer, variants = example
    if draw.random() < _FROM_LEMMAS and any(word.lemma for word in bag):
        bag, answer, _ = draw.choice([example, *variants])
        bag = [replace(word, form=None, lemma=(word.lemma or word.text).lower()) for word in bag]
        answer = answer._replace(leaves=[(form.lower(), entry) for form, entry in answer.leaves])
    elif draw.random() < _UNLABELLED:
        share = draw.choice(_TAG_SHARES)
        bag = keeping(bag, lambda: draw.random() < share, lambda: True, labels=False)
    return _Example(bag, answer)


def _as_bag(example: _Example, draw: random.Random) -> _Example:
    tags, heads = draw.choice(_TAG_SHARES), draw.choice(_HEAD_SHARES)
    words = [replace(word, lemma=None, features=None) for word in example.bag]
    return example._replace(bag=keeping(words, lambda: draw.random() < tags, lambda: draw.random() < heads, False))


class Learner:
    def __init__(self, sentences: Sequence[Sentence], is_ccg: bool, settings: OrderingSettings) -> None:
        self._blank, self._examples = _prepared(sentences, is_ccg, settings)
        self._settings = settings
        # A guide that has seen a sentence is far too sure of it, so each part of the data is guided by the others.
        count, poser = len(self._examples), self._blank.poser
        self._folds = np.arange(count) * _FOLDS // count
        others = ([self._examples[at] for at in np.flatnonzero(self._folds != fold)] for fold in range(_FOLDS))
        self._guides = [
            _guide(poser, own or self._examples) for own in others if settings.training.bags and settings.search.guide
        ]
        self.should_stop: Callable[[], bool] = bool

    def initial_state(self) -> State:
        return State(0, self._blank.weights, self._blank.weights, 0)

    def iterate(self, state: State) -> tuple[State, dict[str, Any]]:
        """One pass for each kind of input. Also returns its metrics."""
        training, draw = self._settings.training, random.Random(f"{self._settings.seed} {state.iteration}")
        order = draw.sample(range(len(self._examples)), len(self._examples))
        rounds = np.array_split(order, -(-len(order) // (_ROUND * training.shards)))
        weights, average, totals = state.weights.copy(), state.average.copy(), np.zeros(3)
        shards = np.empty((training.shards, *weights.shape), np.float32)
        scratch = np.zeros((training.shards, weights.shape[1]), np.float32)
        for number, chosen in enumerate(rounds, state.rounds + 1):
            by_length = sorted(chosen.tolist(), key=lambda at: len(self._examples[at].bag))
            tasks = [
                partial(
                    self._learn, weights, shard, scratch[at], by_length[at :: len(shards)], random.Random(draw.random())
                )
                for at, shard in enumerate(shards)
            ]
            totals += sum(in_threads(lambda task: task(), tasks))
            mix(weights.ravel(), average.ravel(), shards.reshape(len(shards), -1), 2 / (number + 1))
        metrics = {"log_likelihood": -float(totals[1]), "updates": int(totals[0]), "reached": int(totals[2])}
        return State(state.iteration + 1, weights, average, state.rounds + len(rounds)), metrics

    def _learn(self, start: Floats, weights: Floats, scratch: Floats, chosen: list[int], draw: random.Random) -> Floats:
        """Returns the updates, their loss, and how often the gold sentence was reached."""
        training, model, totals = self._settings.training, self._blank, np.zeros(3)
        weights[:] = start
        draw.shuffle(chosen)
        for view in [_as_bag] * training.bags + [_as_tree] * training.trees:
            for number in chosen:
                if self.should_stop():
                    raise Stopped
                example = view(self._examples[number], draw)
                posed = model.poser.pose(example.bag, example.answer)
                problem, budget = posed.problem, training.expansions * posed.problem.words
                if self._guides:
                    problem = model.advised(posed, self._guides[self._folds[number]], _GUIDE_CYCLES)
                options = training.update is Update.perceptron, training.expand_negatives
                learning = Learning(True, *options, scratch, np.empty(8 * problem.words + 2, np.int64), totals)
                chart = model.chart(problem, budget, True)
                totals[2] += (
                    search(model.compiled(weights, posed), problem, chart, learning, model.beam(problem), budget) > 0
                )
        return totals

    def model(self, state: State) -> OrderingModel:
        return replace(self._blank, weights=state.average)

    def stored(self, state: State) -> StoredModel:
        stored = self.model(state).stored({"state": {"iteration": state.iteration, "rounds": state.rounds}})
        return stored._replace(tensors=stored.tensors | {"latest": state.weights})

    @staticmethod
    def resumed(stored: StoredModel) -> State:
        progress = stored.progress["state"]
        return State(progress["iteration"], stored.tensors["latest"], stored.tensors["weights"], progress["rounds"])
