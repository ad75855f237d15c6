"""The paper's models (its tables 1 and 2), as the distributions whose product they are.

A derivation is generated from the top. Each *event* expands a parent P: to a word, or to a head daughter H
and perhaps a sister S. A distribution reads `events: outcome | context # more context # ...`, and each `#`
adds a level that is interpolated with the levels before it.

    exp        how P expands: leaf, unary, or binary with the head on the left or right
    c, w       the lexical category and word of P's head
    GP         the category of P's parent
    conj       whether there is a coordination on P's head path
    dL, dR     the distances from P's head word to its ends
    dP, dH     the distance towards the sister, of P and of H
    ...H, ...S the same, of the head daughter or the sister
"""

from __future__ import annotations

from typing import Final, NamedTuple

from hdpccg.supervised.backoff import BackOff

LEAF, UNARY, HEAD_LEFT, HEAD_RIGHT, ROOT = range(5)
EVENTS: Final = {
    "root": (ROOT,),
    "leaf": (LEAF,),
    "binary": (HEAD_LEFT, HEAD_RIGHT),
    "inner": (UNARY, HEAD_LEFT, HEAD_RIGHT, ROOT),
    "node": (LEAF, UNARY, HEAD_LEFT, HEAD_RIGHT),
}
WORD_OUTCOMES: Final = {"w": "c", "wS": "cS"}
"""The first level of a word's distribution is the lexicon: the word given its category, over all tokens."""


class Declaration(NamedTuple):
    """One distribution of a model."""

    events: str
    """The kind of event that it applies to: a key of EVENTS."""
    outcome: str
    levels: tuple[tuple[str, ...], ...]
    """The whole context of each level, from the most general."""

    @classmethod
    def parse(cls, text: str) -> Declaration:
        """Read the notation at the top of this module.

        >>> Declaration.parse("binary: S | P H # c")
        Declaration(events='binary', outcome='S', levels=(('P', 'H'), ('P', 'H', 'c')))
        """
        events, _, distribution = text.partition(":")
        back_off = BackOff.parse(distribution)
        (outcome,) = back_off.outcome
        return cls(events, outcome, back_off.levels)

    @property
    def variables(self) -> tuple[str, ...]:
        """The columns of its events: the fullest context, and last the outcome."""
        return *self.levels[-1], self.outcome


class ModelDeclaration(NamedTuple):
    """One row of the paper's tables."""

    distributions: tuple[str, ...]
    distance: str = "words"
    """What a distance counts: words, verbs or marks."""

    @property
    def variables(self) -> set[str]:
        """All that its distributions mention."""
        return {name for text in self.distributions for name in Declaration.parse(text).variables}


def _tree(expansion: str, head: str, sister: str) -> tuple[str, ...]:
    """The three distributions that every model has, each with what this model adds to its context."""
    return f"node: exp | P {expansion}", f"inner: H | P exp {head}", f"binary: S | P exp H {sister}"


_WORDS_AT_LEAVES = ("leaf: w | c",)
_CATEGORIES = "root: c | P", "binary: cS | S # H exp P"
_WORDS = *_CATEGORIES, "root: w | c", "binary: wS | cS"
_WORD_PAIRS = *_CATEGORIES, "root: w | c", "binary: wS | cS # P H S w"
_CONJ = "root: conj | P", "binary: conjH | H S conj", "binary: conjS | S # P exp H conj"
_DISTANCES = (
    "root: dL | P",
    "root: dR | P dL",
    "binary: dH | dP H # P S",
    "binary: dLS | S # dP dH",
    "binary: dRS | S dLS # dP dH",
)
_WITH_DISTANCES = *_tree("# dL dR", "# dL dR", "# dL dR"), *_DISTANCES, *_WORDS_AT_LEAVES

MODELS: Final = {
    "Baseline": ModelDeclaration((*_tree("", "", ""), *_WORDS_AT_LEAVES)),
    "Conj": ModelDeclaration((*_tree("conj", "conj", "conj"), *_CONJ, *_WORDS_AT_LEAVES)),
    "Grandparent": ModelDeclaration((*_tree("GP", "GP", "GP"), *_WORDS_AT_LEAVES)),
    "DeltaPct": ModelDeclaration(_WITH_DISTANCES, "marks"),
    "DeltaVerb": ModelDeclaration(_WITH_DISTANCES, "verbs"),
    "DeltaAdjacency": ModelDeclaration(_WITH_DISTANCES),
    "LexCat": ModelDeclaration((*_tree("c", "c", "# c"), *_CATEGORIES, *_WORDS_AT_LEAVES)),
    "LexCatDep": ModelDeclaration(
        (*_tree("c", "c", "# c"), "root: c | P", "binary: cS | S # H exp P # c", *_WORDS_AT_LEAVES)
    ),
    "HeadWord": ModelDeclaration((*_tree("c # w", "c # w", "# c # w"), *_WORDS)),
    "HWDep": ModelDeclaration((*_tree("c # w", "c # w", "# c # w"), *_WORD_PAIRS)),
    "HWDepDelta": ModelDeclaration(
        (*_tree("c # dL dR # w", "c # dL dR # w", "# dL dR # c # w"), *_WORD_PAIRS, *_DISTANCES)
    ),
    "HWDepConj": ModelDeclaration((*_tree("c conj # w", "c conj # w", "conj # c # w"), *_WORD_PAIRS, *_CONJ)),
}
