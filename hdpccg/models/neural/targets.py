"""What the network predicts for each word, as numbers: its head, and four classes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Final

import numpy as np

from hdpccg.arrays import Bools, Ints
from hdpccg.corpus.sentence import BARE_LABELS, BLANK, Sentence
from hdpccg.forest.productions import Kind
from hdpccg.grammar.derivations import Derivation
from hdpccg.grammar.projectivity import Label, labels_with_moves
from hdpccg.neural.batches import NOT_GIVEN
from hdpccg.supervised.adapter import Formalism, Step
from hdpccg.supervised.formalisms import FORMALISMS
from hdpccg.supervised.grammar import TreebankGrammar

ENTRY, TAG, FEATURES, LABEL = range(4)
"""The columns of a word's classes."""
_ROOT: Final = Label("root")
_MOST_FEATURE_SETS = 400  # each costs as much as a category. A word with a rarer one is not learned from.


@dataclass
class Classes:
    """The names of the classes, other than the grammar's lexical entries. The fields are stored by name."""

    has_relations: bool
    """Whether the labels are a dependency treebank's. Otherwise each names the rule that makes its arc."""
    labels: list[Label]
    root_labels: list[Label]
    """Those that only the root's arc may have."""
    tags: list[str]
    features: list[str]
    """Whole FEATS fields."""

    @classmethod
    def of(cls, sentences: Sequence[Sentence]) -> Classes:
        """Those of the training trees."""
        has_relations = sum(map(_has_relations, sentences)) > len(sentences) / 2
        labels: set[Label] = set()
        root_labels: set[Label] = set()
        for sentence in sentences:
            heads = _derivation_of(sentence).heads()
            for head, label in zip(heads, _labels_of(sentence, heads, has_relations), strict=False):
                (labels if head else root_labels).add(label)
        features = Counter(each for sentence in sentences for each in sentence.features or ())
        return cls(
            has_relations,
            labels=sorted(labels | root_labels),
            root_labels=sorted(root_labels - labels),
            tags=sorted({tag for sentence in sentences for tag in sentence.tags} - {BLANK}) or [BLANK],
            features=[each for each, _ in features.most_common(_MOST_FEATURE_SETS)] or [BLANK],
        )

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Classes:
        """The inverse of `asdict`, after JSON has made lists of the labels."""
        labels: dict[str, Any] = {key: list(map(Label._make, fields[key])) for key in ("labels", "root_labels")}
        return cls(**fields | labels)

    @cached_property
    def is_for_root(self) -> Bools:
        """For each label."""
        return np.array([label in self.root_labels for label in self.labels])

    def labels_of_productions(self, grammar: TreebankGrammar, formalism: str) -> Ints:
        """For `Arcs.labels`. A relation does not follow from a production, so with those all are 0."""
        if self.has_relations:
            return np.zeros(len(grammar.productions), np.int32)
        rule = FORMALISMS[formalism].rule
        labels = [Label(rule(each.steps[0])) if each.kind is Kind.BINARY else _ROOT for each in grammar.productions]
        return _numbered(labels, self.labels)

    def targets(self, sentences: Sequence[Sentence], grammar: TreebankGrammar) -> tuple[Ints, Ints]:
        """The heads [token] and the classes [token, column], with the sentences end to end."""
        heads: list[int] = []
        entries: list[str] = []
        tags: list[str] = []
        features: list[str | None] = []
        labels: list[Label | None] = []
        for sentence in sentences:
            tree = _derivation_of(sentence)
            own_heads = tree.heads()
            unknown = [None] * len(own_heads)
            heads += own_heads
            entries += (str(leaf.category) for leaf in tree.leaves())
            tags += sentence.tags
            features += sentence.features or ([BLANK] * len(own_heads) if sentence.columns else unknown)
            labels += _labels_of(sentence, own_heads, self.has_relations) or unknown
        columns = (
            _numbered(entries, grammar.entries),
            _numbered(tags, self.tags),
            _numbered(features, self.features),
            _numbered(labels, self.labels),
        )
        return np.array(heads), np.stack(columns, 1)


def _numbered(items: Iterable[Hashable], names: Sequence[Hashable]) -> Ints:
    numbers = {name: number for number, name in enumerate(names)}
    return np.array([numbers.get(item, NOT_GIVEN) for item in items], np.int32)


def _derivation_of(sentence: Sentence) -> Derivation:
    assert sentence.derivation is not None, "a training sentence has one"
    return sentence.derivation


def _has_relations(sentence: Sentence) -> bool:
    labels = set(sentence.labels or ())
    return sentence.written_heads is not None and (bool(labels - BARE_LABELS) or (bool(labels) and "dep" not in labels))


def _labels_of(sentence: Sentence, heads: Sequence[int], has_relations: bool) -> list[Label]:
    """`heads` are the derivation's. The list is empty for a sentence that lacks the relations of the others."""
    if not has_relations:
        return _rules_of(_derivation_of(sentence), FORMALISMS[sentence.formalism], len(heads))
    if not _has_relations(sentence):
        return []
    return labels_with_moves(sentence.tree() or heads, heads, sentence.labels or ())


def _rules_of(tree: Derivation, formalism: Formalism, words: int) -> list[Label]:
    labels = [_ROOT] * words
    for local in tree.local_trees():
        if local.dependent is not None:
            labels[local.dependent] = Label(formalism.rule(Step.of(local.node)))
    return labels
