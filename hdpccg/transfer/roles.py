"""Supertags that are read off the coarse trees. Predicted for a target sentence, they hint at its lexical entries."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np

from hdpccg.corpus.documents import Tokens
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.shapes import is_mark
from hdpccg.grammar.derivations import Derivation
from hdpccg.loglinear.tagger import TEMPLATES, Tagger, label_classes
from hdpccg.loglinear.training_forests import tokens_of
from hdpccg.loglinear.words import Text, Words

_EPOCHS, _RARE, _LONGEST_FRAME = 3, 8, 2
_KINDS = "frame", "role"


class _Phrase(NamedTuple):
    head: int
    label: str


def frames_and_roles(tree: Derivation) -> tuple[list[str], list[str]]:
    """A word's frame is the first phrases that it takes on its right; its role is its phrase, and where that goes."""
    leaves = tree.leaves()
    taken: list[list[str]] = [[] for _ in leaves]
    roles = ["root"] * len(leaves)

    def label(node: Derivation) -> str:
        return str(node.category).lstrip("@").partition("+")[0]

    def joined(node: Derivation, children: list[_Phrase]) -> _Phrase:
        head, other = children[node.head], children[1 - node.head]
        roles[other.head] = f"{other.label} {'<>'[node.head]}{leaves[head.head].tag[:1]}"
        if not node.head and not is_mark(leaves[other.head].word):
            taken[head.head].append(
                f"{other.label}-{leaves[other.head].tag[:1]}" if other.label[:1] in "SV" else other.label
            )
        return _Phrase(head.head, head.label if is_mark(leaves[other.head].word) else label(node))

    tree.fold(lambda leaf, position: _Phrase(position, label(leaf)), joined)
    return [" ".join(own[:_LONGEST_FRAME]) for own in taken], roles


@dataclass
class WordsWithRoles(Words):
    """Adds the attributes `frame` and `role`, and for each, as `frame_or` and `role_or`, the second guess."""

    taggers: Sequence[Tagger]

    more_templates: ClassVar[tuple[str, ...]] = (
        *("frame", "frame tag", "frame frame_or tag", "frame word", "frame initial", "frame-1 tag", "frame-1 word"),
        *("role", "role tag", "role role_or tag", "role word", "role frame initial", "role role+1", "role role-1"),
        *("frame role+1 initial", "role+1 tag", "role+2 tag"),
    )

    @classmethod
    def trained(cls, words: Words, coarse: Sequence[Sentence], seed: int) -> WordsWithRoles:
        """The coarse trees must be binarised."""
        text, taggers = words.text(tokens_of(coarse)), []
        for by_sentence in zip(*(frames_and_roles(each.derivation) for each in coarse if each.derivation), strict=True):
            counts = Counter(name for names in by_sentence for name in names)
            kept = [
                name if counts[name] >= _RARE else name.partition(" ")[0] for names in by_sentence for name in names
            ]
            names, labels = np.unique(kept, return_inverse=True)
            classes = label_classes([name.partition(" ")[::2] for name in names.tolist()])
            taggers.append(Tagger.train(text, labels, classes, TEMPLATES["context"], _EPOCHS, 1, seed)[0])
        return cls.extending(words, taggers)

    @classmethod
    def extending(cls, words: Words, taggers: Sequence[Tagger]) -> WordsWithRoles:
        return cls(**{field.name: getattr(words, field.name) for field in fields(Words)}, taggers=taggers)

    def text(self, sentences: Sequence[Tokens]) -> Text:
        text = super().text(sentences)
        for kind, tagger in zip(_KINDS, self.taggers, strict=True):
            ranked = np.argsort(-tagger.log_probabilities(text), 1, kind="stable")[:, :2].astype(np.int32)
            text.attributes[kind], text.attributes[f"{kind}_or"] = ranked[:, 0], ranked[:, -1]
        return text

    def stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        description, tensors = super().stored()
        for about, arrays in map(Tagger.stored, self.taggers, _KINDS):
            description, tensors = description | about, tensors | arrays
        return description, tensors

    @classmethod
    def from_stored(cls, description: dict[str, Any], tensors: dict[str, Any]) -> WordsWithRoles:
        taggers = [Tagger.from_stored(kind, description, tensors) for kind in _KINDS]
        return cls.extending(Words.from_stored(description, tensors), taggers)
