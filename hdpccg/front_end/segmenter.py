"""Finds sentences and tokens as a treebank has them.

A maximum-entropy classifier says what follows each atom: more of its token, another token, or another sentence. It is
asked only in the *contexts* where the treebank went against the rules, such as after a hyphen. Elsewhere the rules
decide, which is quick, and lets a model from a small or plain treebank cope with dashes, emoji and other scripts.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from hdpccg.arrays import Ints, NamedArrays
from hdpccg.corpus.prose.segmentation import Segmentation
from hdpccg.forest.tuples import NOT_FOUND, TupleIndex, distinct
from hdpccg.front_end.atoms import SENTENCE_END, TOKEN_END, WITHIN_TOKEN, Atoms
from hdpccg.front_end.gold_text import GoldParagraph
from hdpccg.front_end.multiword import TokenSplitter
from hdpccg.runs.model_files import StoredPart
from hdpccg.tagger.attributes import UNKNOWN, TokenAttributes
from hdpccg.tagger.maxent import Tagger, label_classes

_STORED_NAME = "segmenter"
_EPOCHS = 8
_LEAST_SHARE_AGAINST_RULES = 0.003
_LEAST_WEIGHT = 0.06
_CONTEXT = (("kind", 0), ("kind", 1), ("space", 0))
_TEMPLATES = (
    "kind kind+1 space",
    *("rule space", "rule space shape shape+1", "rule space text", "rule space text+1"),
    *("space text text+1", "space text-1 text", "space text+1 text+2", "space text shape+1", "space shape text+1"),
    *("space text-1 text text+1", "space text text+1 text+2", "space text-1 text shape+1", "space shape text+1 text+2"),
    *(
        "space text-1",
        "space text+2",
        "space text-2 text-1 text",
        "space text-1 shape text+1",
        "space text shape+1 text+2",
    ),
    "space-1 space shape-1 shape shape+1",
    "space space+1 shape shape+1 shape+2",
    "space-1 space space+1 shape-1 shape shape+1 shape+2",
    "space-2 space-1 space shape-2 shape-1 shape shape+1",
    *("space suffix shape+1", "space suffix-1 shape shape+1", "space length-1 shape-1 shape shape+1"),
    "space length shape shape+1 length+1",
)


@dataclass
class LearnedSegmenter:
    """A `Segmenter` that was trained on text whose spacing is known."""

    strings: list[str]
    """The values of the atoms' attributes. A value's number is its position here."""
    contexts: Ints
    """[context, 3]: the two kinds of atom, and whether a space parts them."""
    classifier: Tagger
    splitter: TokenSplitter | None
    """None if the treebank has no multiword tokens."""

    @classmethod
    def train(cls, paragraphs: Sequence[GoldParagraph], seed: int) -> LearnedSegmenter:
        """Learn from paragraphs whose tokens and sentences are known."""
        atoms = Atoms.of([paragraph.text for paragraph in paragraphs])
        numbers: dict[str, int] = {}
        attributes = atoms.attributes(lambda value: numbers.setdefault(value, len(numbers)))
        labels = np.zeros(len(atoms.texts), np.int64)
        tokens = []
        for paragraph, (first, stop) in zip(paragraphs, pairwise(atoms.bounds.tolist()), strict=True):
            atom_stops = atoms.spans[first:stop, 1]
            labels[first:stop] += np.isin(atom_stops, [token.stop for token in paragraph.tokens])
            labels[first:stop] *= 1 + np.isin(atom_stops, paragraph.sentence_stops)
            tokens.append(paragraph.cut_at(set(atom_stops.tolist())))
        # Both kinds of end share what is learned about ending a token.
        classes = label_classes([("within", "within"), ("end", "within"), ("end", "end")])
        contexts = distinct(_contexts(attributes))
        against_rules = np.bincount(contexts.inverse, labels != atoms.by_rule)
        is_disputed = against_rules >= _LEAST_SHARE_AGAINST_RULES * contexts.counts
        shown = np.flatnonzero(is_disputed[contexts.inverse] | (np.arange(len(labels)) == 0))  # one at least
        classifier = Tagger.train(attributes.only(shown), labels[shown], classes, _TEMPLATES, _EPOCHS, seed)
        splitter = TokenSplitter.train(tokens, seed)
        return cls(list(numbers), contexts.rows[is_disputed], classifier.pruned(_LEAST_WEIGHT), splitter)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {string: number for number, string in enumerate(self.strings)}

    @cached_property
    def _context_index(self) -> TupleIndex:
        return TupleIndex([range(len(_CONTEXT))], [self.contexts])

    def segment(self, texts: Sequence[str]) -> list[Segmentation]:
        """The segmentation of each paragraph."""
        atoms = Atoms.of(texts)
        labels = self._labels(atoms)
        last_atoms = np.flatnonzero(labels != WITHIN_TOKEN)
        first_atoms = np.append(0, last_atoms[:-1] + 1)
        spans = list(zip(atoms.spans[first_atoms, 0].tolist(), atoms.spans[last_atoms, 1].tolist(), strict=True))
        ends_sentence = labels[last_atoms] == SENTENCE_END
        segmentations = []
        for first, stop in pairwise(np.searchsorted(last_atoms, atoms.bounds).tolist()):
            sentence_starts = [0, *(np.flatnonzero(ends_sentence[first : stop - 1]) + 1).tolist()]
            segmentations.append(Segmentation(spans[first:stop], sentence_starts, {}))
        return segmentations if self.splitter is None else self.splitter.split(texts, segmentations)

    def _labels(self, atoms: Atoms) -> Ints:
        numbers = self._numbers
        attributes = atoms.attributes(lambda value: numbers.get(value, UNKNOWN))
        disputed = np.flatnonzero(self._context_index.find(_contexts(attributes))[:, 0] != NOT_FOUND)
        probabilities = np.exp(self.classifier.log_probabilities(attributes.only(disputed)))
        ends = np.where(probabilities[:, SENTENCE_END] > probabilities[:, TOKEN_END], SENTENCE_END, TOKEN_END)
        labels = atoms.by_rule.copy()
        labels[disputed] = np.where(probabilities[:, WITHIN_TOKEN] > 0.5, WITHIN_TOKEN, ends)
        labels[atoms.bounds[1:] - 1] = SENTENCE_END
        return labels

    def stored_part(self) -> StoredPart:
        """What a model stores of it."""
        part = self.classifier.stored_part(_STORED_NAME)
        part.description[_STORED_NAME]["strings"] = self.strings
        part.tensors["contexts"] = np.ascontiguousarray(self.contexts)
        return part if self.splitter is None else StoredPart.joined((part, self.splitter.stored_part()))

    @classmethod
    def from_stored(cls, description: dict[str, Any], tensors: NamedArrays) -> LearnedSegmenter | None:
        """The inverse of `stored_part`, or None if the model has no such segmenter."""
        if _STORED_NAME not in description:
            return None
        classifier = Tagger.from_stored(_STORED_NAME, description, tensors)
        splitter = TokenSplitter.from_stored(description, tensors)
        return cls(description[_STORED_NAME]["strings"], tensors["contexts"].copy(), classifier, splitter)


def _contexts(attributes: TokenAttributes) -> Ints:
    return np.stack([attributes.shifted(*each) for each in _CONTEXT], 1)
