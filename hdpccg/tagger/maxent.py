"""A maximum-entropy tagger: the probability of each token's label, given the tokens around it.

Tokens are tagged independently, since the parser that follows supplies the structure. Three choices make it work with
hundreds of labels and little data:

- Each label belongs to two coarse *classes*, whose scores it shares. So a rare category learns from its relatives.
- A feature has weights only for the outputs that it was seen with, unless it is common.
- Training, by AdaGrad, drops features at random, which keeps it from leaning on the word alone.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Final, NamedTuple

import numpy as np

from hdpccg.arrays import Bools, Floats, Ints, NamedArrays
from hdpccg.errors import InputError
from hdpccg.forest.tuples import TupleIndex, distinct
from hdpccg.runs.model_files import StoredPart
from hdpccg.runs.threads import in_threads
from hdpccg.tagger.attributes import TokenAttributes
from hdpccg.tagger.kernels import NO_FEATURE, Weights, adagrad_pass, predict

TEMPLATES: Final = {
    "unigram": ("word tag", "tag"),
    "context": (
        *("word", "word tag", "tag", "usual", "shape", "shape word-1"),
        *("suffix1 shape", "suffix2 shape", "suffix3", "suffix4", "prefix3"),
        *("stem", "stem tag", "stem word+1", "stem tag+1", "stem-1 word", "stem-2 word"),
        *("stem initial", "stem initial word+1", "prefix5 initial"),
        *("word-1", "word+1", "word-2", "word+2", "word word-1", "word word+1"),
        *("tag-1", "tag+1", "tag-2", "tag+2", "tag+3", "tag tag-1", "tag tag+1", "tag-1 tag+1"),
        *("tag-1 tag-2", "tag+1 tag+2", "tag tag+1 tag+2", "tag tag+1 tag+2 tag+3"),
        *("word tag-1", "word tag+1", "word tag+2", "word tag+1 tag+2", "tag word+1", "tag word-1", "tag word+2"),
        *("usual-1", "usual+1", "usual+2", "usual usual+1", "usual usual-1", "shape+1", "suffix2+1", "suffix2-1"),
    ),
}
"""Each template joins attributes from `attributes.py`, of this token or of one so many places on."""

_ATTRIBUTE_AND_OFFSET = re.compile(r"(\w+)([-+]\d)?")
_LEARNING_RATE = 0.13
_DROPOUT = 0.3
_INITIAL_SQUARES = 0.05  # AdaGrad's sums start here, which bounds the first step
_NEARLY_WHOLE = 0.3
_DENSE_FROM = 32  # a feature that was seen with one in so many outputs gets weights for all


class _Templates(NamedTuple):
    """Templates as columns of a table that has each shifted attribute once."""

    attributes: list[str]
    columns: list[list[int]]

    @classmethod
    def of(cls, templates: Sequence[str]) -> _Templates:
        attributes = sorted({name for template in templates for name in template.split()})
        return cls(attributes, [list(map(attributes.index, template.split())) for template in templates])

    def values(self, tokens: TokenAttributes) -> Ints:
        """[token, attribute]."""
        parsed = (_ATTRIBUTE_AND_OFFSET.findall(name)[0] for name in self.attributes)
        return np.stack([tokens.shifted(attribute, int(offset or 0)) for attribute, offset in parsed], 1)


@dataclass
class Tagger:
    """A trained tagger. It knows its labels only by number."""

    templates: Sequence[str]
    features: Sequence[Ints]
    """For each template, the tuples of values that training saw."""
    weights: Weights
    scale: float = 1 - _DROPOUT
    """Makes up for the features that training dropped."""

    @classmethod
    def train(
        cls,
        tokens: TokenAttributes,
        labels: Ints,
        classes: Ints,
        templates: Sequence[str],
        epochs: int,
        seed: int,
        least_count: int = 1,
    ) -> Tagger:
        """Learn a tagger.

        Args:
            tokens: the training text.
            labels: each token's.
            classes: [label, 2], from `label_classes`.
            templates: as in TEMPLATES.
            epochs: passes over the tokens.
            seed: for their order, and for the dropout.
            least_count: how often a feature of a token's context must occur to be used.
        """
        return JackknifedTagger.train(tokens, labels, classes, templates, epochs, seed, 1, least_count).whole

    @cached_property
    def _templates(self) -> _Templates:
        return _Templates.of(self.templates)

    @cached_property
    def _index(self) -> TupleIndex:
        return TupleIndex(self._templates.columns, self.features)

    def find_features(self, tokens: TokenAttributes) -> Ints:
        """[token, template]: the number of the feature that fires, or NO_FEATURE."""
        return self._index.find(self._templates.values(tokens))

    def predict(self, features: Ints) -> Floats:
        """[token, label]: log probabilities, from what `find_features` gives."""
        scores = np.empty((len(features), self.weights.classes.max() + 1), np.float32)
        predict(self.weights, features, self.scale, scores)
        return scores[:, : len(self.weights.classes)]

    def log_probabilities(self, tokens: TokenAttributes) -> Floats:
        """[token, label]."""
        return self.predict(self.find_features(tokens))

    def pruned(self, least_weight: float) -> Tagger:
        """A smaller and quicker tagger, without the weights nearer to 0 than this, or features that have no other."""
        first, outputs, values, classes = self.weights
        feature_of_weight = np.repeat(np.arange(len(first) - 1), np.diff(first))
        is_kept = np.abs(values) >= least_weight
        # A row that stays nearly whole is quicker to add if it is whole.
        is_kept |= (np.bincount(feature_of_weight, is_kept) > _NEARLY_WHOLE * (classes.max() + 1))[feature_of_weight]
        sizes = np.bincount(feature_of_weight[is_kept], minlength=len(first) - 1)
        is_used = np.split(sizes > 0, np.cumsum(list(map(len, self.features)))[:-1])
        features = [rows[used] for rows, used in zip(self.features, is_used, strict=True)]
        new_first = np.append(0, np.cumsum(sizes[sizes > 0])).astype(np.int32)
        return Tagger(
            self.templates, features, Weights(new_first, outputs[is_kept], values[is_kept], classes), self.scale
        )

    def stored_part(self, name: str) -> StoredPart:
        """What a model stores of it, under a name that tells it from the model's other taggers."""
        tensors = self.weights._asdict() | {f"features{number}": rows for number, rows in enumerate(self.features)}
        return StoredPart(
            {name: {"templates": list(self.templates), "scale": self.scale}},
            {f"{name}.{key}": np.ascontiguousarray(tensor) for key, tensor in tensors.items()},
        )

    @classmethod
    def from_stored(cls, name: str, description: dict[str, Any], tensors: NamedArrays) -> Tagger:
        """The inverse of `stored_part`."""
        about = description[name]
        return replace(cls.from_tensors(name, about["templates"], tensors), scale=about["scale"])

    @classmethod
    def from_tensors(cls, name: str, templates: Sequence[str], tensors: NamedArrays) -> Tagger:
        """A tagger that this code trained, from the tensors of its `stored_part`."""
        features = [tensors[f"{name}.features{number}"] for number in range(len(templates))]
        # Copied, because Numba would compile again for arrays that are read-only.
        weights = Weights(*(tensors[f"{name}.{key}"].copy() for key in Weights._fields))
        return cls(templates, features, weights)


@dataclass
class JackknifedTagger:
    """A tagger, and a way to score its own training sentences as if they were new.

    Each fold of the sentences is scored by a tagger of the other folds. Otherwise a parser that is trained on these
    scores would learn to trust them far too much.
    """

    whole: Tagger
    """Trained on everything."""
    without_fold: list[Tagger]
    """Empty if there is only one fold."""
    fold_of_sentence: Ints

    @classmethod
    def train(
        cls,
        tokens: TokenAttributes,
        labels: Ints,
        classes: Ints,
        templates: Sequence[str],
        epochs: int,
        seed: int,
        folds: int,
        least_count: int = 1,
    ) -> JackknifedTagger:
        """As `Tagger.train`, with one more tagger for each of the `folds`. They train side by side on the threads."""
        parsed = _Templates.of(templates)
        values = parsed.values(tokens)
        tuples = []
        for template, columns in zip(templates, parsed.columns, strict=True):
            seen = distinct(values[:, columns])
            offsets = {offset for _, offset in _ATTRIBUTE_AND_OFFSET.findall(template)}
            tuples.append(seen.rows[seen.counts >= (least_count if offsets != {""} else 1)])
        index = TupleIndex(parsed.columns, tuples)
        features = index.find(values)

        sentences = len(tokens.bounds) - 1
        folds = min(folds, sentences)
        # A fold is a run of sentences, so that a document's words stay together.
        fold_of_sentence = np.arange(sentences) * folds // sentences
        token_sets = [np.ones(len(labels), bool)]
        if folds > 1:
            token_sets += [fold_of_sentence[tokens.sentence_of_chosen()] != fold for fold in range(folds)]

        def fit(kept: Bools) -> Tagger:
            return Tagger(templates, tuples, _fit(features[kept], labels[kept], len(index), classes, epochs, seed))

        whole, *without_fold = in_threads(fit, token_sets)
        return cls(whole, without_fold, fold_of_sentence)

    def held_out_log_probabilities(self, tokens: TokenAttributes, sentences: Ints) -> Floats:
        """[token, label] for a batch of the training sentences, which are at these positions among them."""
        features = self.whole.find_features(tokens)
        if not self.without_fold:
            return self.whole.predict(features)
        scores = np.empty((len(features), len(self.whole.weights.classes)), np.float32)
        fold_of_token = self.fold_of_sentence[sentences][tokens.sentence_of_chosen()]
        for fold, tagger in enumerate(self.without_fold):
            is_in_fold = fold_of_token == fold
            scores[is_in_fold] = tagger.predict(features[is_in_fold])
        return scores


def label_classes(classes: Sequence[tuple[str, str]]) -> Ints:
    """[label, 2]: the two classes of each label as outputs, which are numbered after the labels.

    >>> label_classes([("N", "NN"), ("N", "NP"), ("V", "VB")]).tolist()
    [[3, 5], [3, 6], [4, 7]]
    """
    names = [f"{level} {name}" for pair in classes for level, name in enumerate(pair)]
    _, numbers = np.unique(names, return_inverse=True)
    outputs = len(classes) + numbers.reshape(-1, 2)
    if outputs.max() >= np.iinfo(np.uint16).max:
        raise InputError(f"the treebank has {len(classes):,} lexical entries, which is too many to tag with")
    return outputs.astype(np.uint16)


def _distinct_sorted(numbers: Ints) -> Ints:
    """The distinct values of an array of any shape, ascending. None may be negative."""
    numbers = np.sort(numbers, None)
    return numbers[np.diff(numbers, prepend=-1) > 0]


def _zero_weights(features: Ints, labels: Ints, feature_count: int, classes: Ints) -> Weights:
    """Decide which pairs of a feature and an output get a weight. A pair is coded `feature * outputs + output`."""
    outputs = int(classes.max()) + 1
    seen = _distinct_sorted((features.astype(np.int64) * outputs + labels[:, None])[features != NO_FEATURE])
    seen_features, seen_labels = np.divmod(seen, outputs)
    with_classes = seen_features[:, None] * outputs + classes[seen_labels]
    common_features = np.flatnonzero(np.bincount(seen_features) * _DENSE_FROM >= outputs)
    with_everything = common_features[:, None] * outputs + np.arange(outputs)
    pairs = _distinct_sorted(np.concatenate((seen, with_classes, with_everything), None))
    pair_features, pair_outputs = np.divmod(pairs, outputs)
    first = np.searchsorted(pair_features, np.arange(feature_count + 1)).astype(np.int32)
    return Weights(first, pair_outputs.astype(np.uint16), np.zeros(len(pairs), np.float32), classes)


def _fit(features: Ints, labels: Ints, feature_count: int, classes: Ints, epochs: int, seed: int) -> Weights:
    weights = _zero_weights(features, labels, feature_count, classes)
    squares = np.full_like(weights.values, _INITIAL_SQUARES)
    outputs = int(classes.max()) + 1
    errors = np.empty(outputs, np.float32)
    active = np.empty(outputs, np.uint16)
    random = np.random.default_rng(seed)
    for _ in range(epochs):
        order = random.permutation(len(labels))
        shuffled = features[order]
        # Random bytes take an eighth of the memory of random floats.
        is_dropped = random.integers(0, 256, shuffled.shape, np.uint8) < 256 * _DROPOUT
        np.putmask(shuffled, is_dropped, NO_FEATURE)
        shuffled_labels = labels[order].astype(np.int32)
        adagrad_pass(weights, squares, shuffled, shuffled_labels, np.float32(_LEARNING_RATE), errors, active)
    return weights
