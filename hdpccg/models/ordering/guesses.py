"""Two taggers that look at a full tree before it is ordered. They are not in the paper.

The first guesses the labels that are missing, without which little tells a subject from an object. The second guesses,
for each two members of a *family*, a head and its dependents, which comes first. That gives each word a *slot*: how
many places it stands from its head. The search builds a family outwards from the head, and its own features cannot see
the dependents that it has yet to place. A slot that it would skip tells it of them.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hdpccg.arrays import Floats, Ints, NamedArrays, items_of_runs
from hdpccg.models.ordering.bags import Word
from hdpccg.models.ordering.hashing import text_hash
from hdpccg.models.ordering.tree_attributes import DescribedTrees
from hdpccg.runs.model_files import StoredPart
from hdpccg.tagger.attributes import TokenAttributes
from hdpccg.tagger.maxent import JackknifedTagger, Tagger, label_classes

Scorer: TypeAlias = Callable[[TokenAttributes], Floats]
"""A tagger's `log_probabilities`."""

_LABELLER, _PRECEDENCE = "labeller", "precedence"
_EPOCHS = 2
_FOLDS = 2
_LEAST_LABEL_WEIGHT, _LEAST_PAIR_WEIGHT = 0.15, 0.06  # smaller ones are four fifths of the size, and add nothing
_SURE_LABEL = 0.8
_FURTHEST_SLOT = 5
_CONFIDENCE_LIMITS = (0.55, 0.7, 0.85, 0.95)
_AS_HEAD = -1  # in place of a label


class Guess(NamedTuple):
    """About one word."""

    label: str
    """Its own, if it has one."""
    doubt: int = 0
    """0 if the label was given, 1 if it is a sure guess, and otherwise 2."""
    slot: int = 0
    """Negative before its head."""
    confidence: int = 0
    """A class of the least probability of its place against any other member of its family."""
    on_left: int = 0
    """How many of its own dependents have a slot before it."""


class _Pairs(NamedTuple):
    """Each two members of a family. Member w is word w as a dependent, and member w + words is that word as a head."""

    first: Ints
    second: Ints
    differ: Ints
    """The pairs whose members can be told apart. Of the others, the bag's order must not decide which comes first."""
    attributes: TokenAttributes
    """Of those that differ."""


@dataclass
class Guesser:
    """The two taggers, and the names of the first one's classes."""

    labels: list[str]
    labeller: Tagger
    precedence: Tagger

    def guesses(self, trees: DescribedTrees) -> list[list[Guess]]:
        """For each word of each tree."""
        return _guesses(trees, self.labels, self.labeller.log_probabilities, self.precedence.log_probabilities)

    def stored_part(self) -> StoredPart:
        """What a model stores of it."""
        taggers = self.labeller.stored_part(_LABELLER), self.precedence.stored_part(_PRECEDENCE)
        return StoredPart.joined((StoredPart({"labels": self.labels}, {}), *taggers))

    @classmethod
    def from_stored(cls, description: dict[str, Any], tensors: NamedArrays) -> Guesser | None:
        """The inverse of `stored_part`. None if the model has none."""
        if _LABELLER not in description:
            return None
        return cls(
            description["labels"],
            *(Tagger.from_stored(name, description, tensors) for name in (_LABELLER, _PRECEDENCE)),
        )


@dataclass
class JackknifedGuesser:
    """Guesses at its own training trees as if they were new, so that the search learns how far to trust it."""

    labels: list[str]
    labeller: JackknifedTagger
    precedence: JackknifedTagger

    @classmethod
    def train(
        cls, shown: DescribedTrees, answers: Sequence[Sequence[Word]], templates: Mapping[str, Sequence[str]], seed: int
    ) -> JackknifedGuesser:
        """`shown` are the trees as input might have them, and `answers` the same with labels. Both are in order."""
        names, right_labels = np.unique([word.label or "" for tree in answers for word in tree], return_inverse=True)
        labels = names.tolist()
        classes = label_classes([(label.partition(":")[0], "") for label in labels])
        labeller = JackknifedTagger.train(
            shown.attributes, right_labels, classes, templates[_LABELLER], _EPOCHS, seed, _FOLDS
        )
        held_out = partial(labeller.held_out_log_probabilities, sentences=np.arange(len(answers)))
        pairs = _pairs(shown, *_labelled(shown, labels, held_out))
        words = len(right_labels)
        is_first = (pairs.first % words < pairs.second % words)[pairs.differ].astype(np.int64)
        classes = label_classes([("", ""), ("", "")])
        precedence = JackknifedTagger.train(
            pairs.attributes, is_first, classes, templates[_PRECEDENCE], _EPOCHS, seed, _FOLDS
        )
        return cls(labels, labeller, precedence)

    @property
    def whole(self) -> Guesser:
        """For new trees."""
        return Guesser(
            self.labels,
            self.labeller.whole.pruned(_LEAST_LABEL_WEIGHT),
            self.precedence.whole.pruned(_LEAST_PAIR_WEIGHT),
        )

    def guesses(self, trees: DescribedTrees, positions: Ints) -> list[list[Guess]]:
        """For the training trees at these positions."""
        labeller = partial(self.labeller.held_out_log_probabilities, sentences=positions)
        return _guesses(
            trees, self.labels, labeller, partial(self.precedence.held_out_log_probabilities, sentences=positions)
        )


def _guesses(trees: DescribedTrees, labels: Sequence[str], labeller: Scorer, precedence: Scorer) -> list[list[Guess]]:
    names, doubts = _labelled(trees, labels, labeller)
    pairs = _pairs(trees, names, doubts)
    is_first = np.full(len(pairs.first), 0.5)
    is_first[pairs.differ] = np.exp(precedence(pairs.attributes)[:, 1])
    slots, confidences = _slots(trees.heads, pairs, is_first)
    on_left = np.bincount(trees.heads[slots < 0], minlength=len(slots)).clip(max=_FURTHEST_SLOT)
    columns = doubts, slots.clip(-_FURTHEST_SLOT, _FURTHEST_SLOT), confidences, on_left
    flat = list(map(Guess, names, *(column.tolist() for column in columns)))
    bounds = trees.attributes.bounds.tolist()
    return [flat[start:stop] for start, stop in pairwise(bounds)]


def _labelled(trees: DescribedTrees, labels: Sequence[str], labeller: Scorer) -> tuple[list[str], Ints]:
    """Each word's label, and its `Guess.doubt`."""
    names = [label or "" for label in trees.labels]
    doubts = np.zeros(len(names), np.int64)
    if len(missing := np.flatnonzero([not name for name in names])):
        scores = labeller(trees.attributes.only(missing))
        doubts[missing] = 1 + (scores.max(1) < np.log(_SURE_LABEL))
        for word, best in zip(missing.tolist(), scores.argmax(1).tolist(), strict=True):
            names[word] = labels[best]
    return names, doubts


def _pairs(trees: DescribedTrees, names: list[str], doubts: Ints) -> _Pairs:
    """`names` and `doubts` are those of each word's label."""
    words = len(trees.heads)
    hashes = {name: text_hash(name) & 0x7FFFFFFF for name in set(names)}
    labels = np.array([hashes[name] for name in names], np.int64)
    member_labels = np.append(labels, np.full(words, _AS_HEAD))
    fingerprints = np.tile(trees.fingerprints + doubts, 2)
    first, second, head = _members_in_pairs(trees.heads, member_labels, fingerprints)
    are_twins = (member_labels[first] == member_labels[second]) & (fingerprints[first] == fingerprints[second])
    differ = np.flatnonzero(~are_twins)

    own = {name: trees.attributes.attributes[name] for name in trees.own_names} | {"label": labels, "doubt": doubts}
    attributes: dict[str, Ints] = {}
    for prefix, members in ("a_", first), ("b_", second), ("h_", head):
        their_words = members[differ] % words
        attributes |= {prefix + name: values[their_words] for name, values in own.items()}
    attributes["a_label"] = member_labels[first[differ]]  # only the first of a pair can be the head
    bounds = np.searchsorted(head[differ], trees.attributes.bounds)
    return _Pairs(first, second, differ, TokenAttributes(bounds, attributes, commas=np.zeros(0, np.int32)))


def _members_in_pairs(heads: Ints, member_labels: Ints, fingerprints: Ints) -> tuple[Ints, Ints, Ints]:
    """The first and second member of each pair, and the word that heads their family.

    A family is listed by its members' labels and fingerprints, so the bag's order cannot turn a pair round.
    """
    words = len(heads)
    dependents = np.flatnonzero(heads < words)
    governors = np.unique(heads[dependents])
    members = np.concatenate((dependents, words + governors))
    families = np.concatenate((heads[dependents], governors))
    order = np.lexsort((fingerprints[members], member_labels[members], families))
    members = members[order]
    families = families[order]
    # Each member is paired with all that follow it in its family.
    next_places = np.arange(len(members)) + 1
    followers = np.searchsorted(families, families, "right") - next_places
    return np.repeat(members, followers), members[items_of_runs(next_places, followers)], np.repeat(families, followers)


def _slots(heads: Ints, pairs: _Pairs, is_first: Floats) -> tuple[Ints, Ints]:
    """Each word's slot and confidence. A family is sorted by how many members each is expected to come after."""
    words = len(heads)
    after = np.zeros(2 * words)
    np.add.at(after, pairs.first, np.round(1 - is_first, 6))
    np.add.at(after, pairs.second, np.round(is_first, 6))
    after = after.round(6)  # so that the order of the sums cannot decide a tie
    places = np.zeros(2 * words, np.int64)
    np.add.at(places, pairs.first, after[pairs.first] > after[pairs.second])
    np.add.at(places, pairs.second, after[pairs.second] > after[pairs.first])
    agreement = np.where(after[pairs.first] < after[pairs.second], is_first, 1 - is_first)
    least = np.ones(2 * words)
    np.minimum.at(least, pairs.first, agreement)
    np.minimum.at(least, pairs.second, agreement)
    slots = np.where(heads < words, places[:words] - places[words + heads % words], 0)
    return slots, np.searchsorted(_CONFIDENCE_LIMITS, least[:words])
