"""A log-linear tagger: each token's label given its context, trained by AdaGrad with features dropped at random."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Final

import numpy as np

from hdpccg.errors import InputError
from hdpccg.forest.compiled import Floats, Ints
from hdpccg.forest.tuples import TupleIndex, distinct
from hdpccg.loglinear.tagger_kernels import Weights, adagrad_pass, predict
from hdpccg.loglinear.words import Text
from hdpccg.runs.threads import in_threads

# An attribute of words.py, of this token or of one so many places on.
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
_COLUMN = re.compile(r"(\w+)([-+]\d)?")
_RATE, _DROPOUT, _FIRST_SQUARE = 0.13, 0.3, 0.05
_DENSE_FROM = 32  # a feature that was seen with one in so many outputs gets weights for all


def _columns(templates: Sequence[str]) -> tuple[list[str], list[list[int]]]:
    names = sorted({name for template in templates for name in template.split()})
    return names, [list(map(names.index, template.split())) for template in templates]


def _values(text: Text, names: Sequence[str]) -> Ints:
    columns = (_COLUMN.findall(name)[0] for name in names)
    return np.stack([text.shifted(attribute, int(offset or 0)) for attribute, offset in columns], 1)


@dataclass
class Tagger:
    templates: Sequence[str]
    features: Sequence[Ints]
    """The tuples of each template."""
    weights: Weights
    scale: float = 1 - _DROPOUT
    """Makes up for the features that training dropped."""

    @classmethod
    def train(
        cls, text: Text, labels: Ints, classes: Ints, templates: Sequence[str], epochs: int, folds: int, seed: int
    ) -> tuple[Tagger, Callable[[Text, Ints], Floats]]:
        """The tagger, and a way to score the training sentences, by their numbers, as if they were new.

        Each of `folds` parts is scored by a tagger of the other parts. Otherwise a parser that is trained on these
        scores would learn to trust them far too much.
        """
        names, columns = _columns(templates)
        values, lengths = _values(text, names), np.diff(text.bounds)
        tuples = [distinct(values[:, own])[0] for own in columns]
        features = TupleIndex(columns, tuples).find(values)
        folds = min(folds, len(lengths))
        fold_of = np.arange(len(lengths)) * folds // len(lengths)  # in runs, so that a document's words stay together
        parts = [np.repeat(fold_of != fold, lengths) for fold in range(-1, folds if folds > 1 else 0)]
        size = sum(map(len, tuples))
        fitted = in_threads(lambda kept: _fit(features[kept], labels[kept], size, classes, epochs, seed), parts)
        whole, *others = (cls(templates, tuples, weights) for weights in fitted)

        def held_out(batch: Text, sentences: Ints) -> Floats:
            found = whole._find(batch)
            if not others:
                return whole._predict(found)
            scores = np.empty((len(found), len(classes)), np.float32)
            for fold, tagger in enumerate(others):
                own = np.repeat(fold_of[sentences] == fold, np.diff(batch.bounds))
                scores[own] = tagger._predict(found[own])
            return scores

        return whole, held_out

    @cached_property
    def _index(self) -> TupleIndex:
        return TupleIndex(_columns(self.templates)[1], self.features)

    def _find(self, text: Text) -> Ints:
        return self._index.find(_values(text, _columns(self.templates)[0]))

    def _predict(self, features: Ints) -> Floats:
        scores = np.empty((len(features), self.weights.classes.max() + 1), np.float32)
        predict(self.weights, features, self.scale, scores)
        return scores[:, : len(self.weights.classes)]

    def log_probabilities(self, text: Text) -> Floats:
        """[token, label]."""
        return self._predict(self._find(text))

    def stored(self, name: str) -> tuple[dict[str, Any], dict[str, Any]]:
        tensors = self.weights._asdict() | {f"features{number}": rows for number, rows in enumerate(self.features)}
        description = {name: {"templates": list(self.templates), "scale": self.scale}}
        return description, {f"{name}.{key}": np.ascontiguousarray(tensor) for key, tensor in tensors.items()}

    @classmethod
    def from_stored(cls, name: str, description: dict[str, Any], tensors: dict[str, Any]) -> Tagger:
        return replace(cls.of_tensors(name, description[name]["templates"], tensors), scale=description[name]["scale"])

    @classmethod
    def of_tensors(cls, name: str, templates: Sequence[str], tensors: dict[str, Any]) -> Tagger:
        features = [tensors[f"{name}.features{number}"] for number in range(len(templates))]
        return cls(templates, features, Weights(*(tensors[f"{name}.{key}"].copy() for key in Weights._fields)))


def label_classes(classes: Sequence[tuple[str, str]]) -> Ints:
    """Numbers the two classes of each label as outputs."""
    names = [f"{level} {name}" for pair in classes for level, name in enumerate(pair)]
    outputs = len(classes) + np.unique(names, return_inverse=True)[1].reshape(-1, 2)
    if outputs.max() >= np.iinfo(np.uint16).max:
        raise InputError(f"the treebank has {len(classes):,} lexical entries, which is too many to tag with")
    return outputs.astype(np.uint16)


def _distinct_sorted(numbers: Ints) -> Ints:
    numbers = np.sort(numbers, None)
    return numbers[np.diff(numbers, prepend=-1) > 0]


def _zero_weights(features: Ints, labels: Ints, size: int, classes: Ints) -> Weights:
    outputs = int(classes.max()) + 1
    pairs = _distinct_sorted(features.astype(np.int64) * outputs + labels[:, None])
    shared = (pairs - pairs % outputs)[:, None] + classes[pairs % outputs]
    common = np.flatnonzero(np.bincount(pairs // outputs) * _DENSE_FROM >= outputs)
    dense = common[:, None] * outputs + np.arange(outputs)
    feature, output = np.divmod(_distinct_sorted(np.concatenate((pairs, shared, dense), None)), outputs)
    first = np.searchsorted(feature, np.arange(size + 1)).astype(np.int32)
    return Weights(first, output.astype(np.uint16), np.zeros(len(output), np.float32), classes)


def _fit(features: Ints, labels: Ints, size: int, classes: Ints, epochs: int, seed: int) -> Weights:
    weights, draw = _zero_weights(features, labels, size, classes), np.random.default_rng(seed)
    squares = np.full_like(weights.values, _FIRST_SQUARE)
    scratch = np.empty(int(classes.max()) + 1, np.float32), np.empty(int(classes.max()) + 1, np.uint16)
    for _ in range(epochs):
        order = draw.permutation(len(labels))
        thinned = features[order]
        thinned |= -(draw.integers(0, 256, thinned.shape, np.uint8) < 256 * _DROPOUT).view(np.int8)
        adagrad_pass(weights, squares, thinned, labels[order].astype(np.int32), np.float32(_RATE), *scratch)
    return weights
