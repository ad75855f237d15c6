"""Supertags that are read off the coarse trees. Predicted for a target sentence, they hint at its lexical entries.

A word's *frame* is the first phrases that it takes on its right: `NP PP` for "put". Its *role* is its own highest
phrase, the side on which that finds its head, and that head's kind: `NP >V` for a subject. They are not in the paper.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from hdpccg.arrays import NamedArrays
from hdpccg.corpus.sentence import Sentence, Tokens
from hdpccg.corpus.shapes import is_punctuation_mark
from hdpccg.grammar.derivations import Derivation
from hdpccg.models.transfer.binarisation import ADDED, UNARY_JOINER
from hdpccg.runs.model_files import StoredPart
from hdpccg.tagger.attributes import AttributeExtractor, TokenAttributes
from hdpccg.tagger.maxent import TEMPLATES, Tagger, label_classes

_KINDS = "frame", "role"
_EPOCHS = 3
_RARE = 8  # a frame or role with fewer tokens is cut down to its first part
_LONGEST_FRAME = 2


class _Phrase(NamedTuple):
    head: int
    label: str


def frames_and_roles(tree: Derivation) -> tuple[list[str], list[str]]:
    """Each word's frame, and each word's role, in a binarised coarse tree."""
    leaves = tree.leaves()
    complements: list[list[str]] = [[] for _ in leaves]
    roles = ["root"] * len(leaves)

    def highest_label(node: Derivation) -> str:
        return str(node.category).lstrip(ADDED).partition(UNARY_JOINER)[0]

    def join(node: Derivation, children: list[_Phrase]) -> _Phrase:
        head = children[node.head]
        dependent = children[1 - node.head]
        dependent_word = leaves[dependent.head]
        towards_head = ">" if node.head else "<"
        roles[dependent.head] = f"{dependent.label} {towards_head}{leaves[head.head].tag[:1]}"
        if is_punctuation_mark(dependent_word.word):
            return head
        if node.head == 0:
            # The first letter of its head's tag tells "to go" from "going" and "that he goes".
            is_clause = dependent.label[:1] in "SV"
            complements[head.head].append(
                f"{dependent.label}-{dependent_word.tag[:1]}" if is_clause else dependent.label
            )
        return _Phrase(head.head, highest_label(node))

    tree.fold(lambda leaf, position: _Phrase(position, highest_label(leaf)), join)
    return [" ".join(own[:_LONGEST_FRAME]) for own in complements], roles


@dataclass
class ExtractorWithRoles(AttributeExtractor):
    """Adds the attributes `frame` and `role`, and for each, as `frame_or` and `role_or`, the second guess."""

    taggers: Sequence[Tagger]
    """One for frames and one for roles."""

    more_templates: ClassVar[tuple[str, ...]] = (
        *("frame", "frame tag", "frame frame_or tag", "frame word", "frame initial", "frame-1 tag", "frame-1 word"),
        *("role", "role tag", "role role_or tag", "role word", "role frame initial", "role role+1", "role role-1"),
        *("frame role+1 initial", "role+1 tag", "role+2 tag"),
    )

    @classmethod
    def trained(cls, plain: AttributeExtractor, coarse: Sequence[Sentence], seed: int) -> ExtractorWithRoles:
        """Train the two taggers on the coarse trees, which must be binarised."""
        tokens = plain.extract([sentence.tokens for sentence in coarse])
        all_frames: list[str] = []
        all_roles: list[str] = []
        for sentence in coarse:
            if sentence.derivation is not None:
                frames, roles = frames_and_roles(sentence.derivation)
                all_frames += frames
                all_roles += roles
        taggers = [_train_tagger(tokens, supertags, seed) for supertags in (all_frames, all_roles)]
        return cls(**plain.own_fields(), taggers=taggers)

    def extract(self, sentences: Sequence[Tokens]) -> TokenAttributes:
        tokens = super().extract(sentences)
        for kind, tagger in zip(_KINDS, self.taggers, strict=True):
            best_two = np.argsort(-tagger.log_probabilities(tokens), 1, kind="stable")[:, :2].astype(np.int32)
            tokens.attributes[kind] = best_two[:, 0]
            tokens.attributes[f"{kind}_or"] = best_two[:, -1]
        return tokens

    def stored_part(self) -> StoredPart:
        taggers = (tagger.stored_part(kind) for kind, tagger in zip(_KINDS, self.taggers, strict=True))
        return StoredPart.joined((super().stored_part(), *taggers))

    @classmethod
    def from_stored(cls, description: dict[str, Any], tensors: NamedArrays) -> AttributeExtractor:
        plain = AttributeExtractor.from_stored(description, tensors)
        if _KINDS[0] not in description:  # as under transfer.roles=false
            return plain
        return cls(**plain.own_fields(), taggers=[Tagger.from_stored(kind, description, tensors) for kind in _KINDS])


def _train_tagger(tokens: TokenAttributes, supertags: list[str], seed: int) -> Tagger:
    counts = Counter(supertags)
    kept = [name if counts[name] >= _RARE else name.partition(" ")[0] for name in supertags]
    names, labels = np.unique(kept, return_inverse=True)
    parts = (name.partition(" ") for name in names.tolist())
    classes = label_classes([(first, rest) for first, _, rest in parts])
    return Tagger.train(tokens, labels, classes, TEMPLATES["context"], _EPOCHS, seed)
