"""The feature templates: tables 1 and 2 of the paper, and some of ours.

A template names scalars, and attributes of the words in these places:
h, m      the head and the dependent of the top action; in `whole`, m is the sentence's head
s, s2     m's nearest sibling and the next, towards h
ml, mr    m's outermost dependents; m0 and mz are the first and last word of its phrase
hi, mi    the words next to h and m, towards each other
b-2..b+1  around the boundary, where b+0 is the first word of the right phrase
f0..f2    the phrase's first words, and z0..z2 its last, from the outside in
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Final, NamedTuple

import numpy as np

from hdpccg.arrays import Ints, bounds_of
from hdpccg.models.ordering.hashing import text_hash

PLACES: Final = "h m s s2 ml mr m0 mz hi mi b-2 b-1 b+0 b+1 f0 f1 f2 z0 z1 z2".split()
ATTRIBUTES: Final = (
    "word pos coarse case initial label category rank spelling cluster doubt slot confidence on_left".split()
)
SCALARS: Final = "one dir dist size msize lval rval missing rule symbol between hval".split()
GROUPS: Final = ("leaf", "unary", "binary", "between", "labelled", "whole")
"""`between` applies for each coarse tag between h and m, `labelled` to a labelled tree, `whole` to a sentence."""
WIDEST: Final = 5
"""The most names in a template. Shorter ones are padded, so that the loop that hashes them has a fixed length."""
MOST_COARSE_TAGS: Final = 61
"""A set of them is kept in the bits of one integer. If a treebank has more, some share a bit."""


def _listed(text: str) -> list[str]:
    return [" ".join(template.split()) for template in text.split(",")]


_SURFACE = _listed("""
    b-1.word b+0.word, b-1.pos b+0.pos, b-1.word b+0.pos, b-1.pos b+0.word, b-1.word b+0.word b+1.word,
    b-2.word b-1.word b+0.word, b-1.pos b+0.pos b+1.pos, b-2.pos b-1.pos b+0.pos, b-1.pos b+0.word b+1.pos,
    b-2.pos b-1.word b+0.pos, b-1.word b+0.initial, b-1.pos b+0.case, b-1.case b+0.case b+0.coarse""")
_ENDS = _listed("""
    f0.word, f0.word f1.word, z0.word, z0.word z1.word, f0.pos, f0.pos f1.pos, f0.pos f1.pos f2.pos, z0.pos,
    z0.pos z1.pos, z0.pos z1.pos z2.pos, f0.case, f0.pos z0.word""")
_DIRECTED = _listed("""
    h.word h.pos dir, h.word dir, h.pos dir, m.word m.pos dir, m.word dir, m.pos dir, h.word h.pos m.word m.pos dir,
    h.word h.pos m.pos dir, h.pos m.word m.pos dir, h.pos m.pos dir, h.pos hi.pos m.pos mi.pos dir,
    h.word m.pos ml.pos dir, h.word m.pos mr.pos dir, h.pos m.pos ml.pos dir, h.pos m.pos mr.pos dir,
    h.pos m.pos s.pos dir, h.pos s.pos dir, m.pos s.pos dir, h.word s.word dir, m.word s.word dir, h.pos s.word dir,
    m.pos s.word dir, h.word s.pos dir, m.word s.pos dir, h.word m.pos s.pos s2.pos dir,
    h.pos m.pos s.pos s2.pos dir""")
_DISTANT = _listed("""
    h.word h.pos dist, h.word dist, h.pos dist, m.word m.pos dist, m.word dist, m.pos dist,
    h.word h.pos m.word m.pos dist, h.word h.pos m.pos dist, h.pos m.word m.pos dist, h.pos m.pos dist""")
_COMPLETED = _listed("""
    m.word m.pos ml.word ml.pos, m.pos ml.pos, m.word m.pos ml.pos, m.pos ml.word ml.pos, m.word m.pos mr.word mr.pos,
    m.pos mr.pos, m.word m.pos mr.pos, m.pos mr.word mr.pos, m.word m.pos lval, m.word m.pos rval,
    m.word m.pos lval rval, m.pos lval, m.pos rval, m.pos lval rval""")
_SIZED = _listed("h.word h.pos size, h.word size, h.pos size")
_PHRASAL = _listed("h.coarse m0.word m.coarse dir, h.word m0.word dir, m0.word mz.word, m.coarse msize h.coarse dir")
_LABELLED = _listed("""
    m.label dir, m.label s.label dir, m.label s.label s2.label dir, m.label s.label h.coarse dir,
    m.label h.label dir, m.label m.word h.label dir, m.label m.word s.label dir, m.label s.word s.label dir,
    m.label msize dir, m.label msize s.label dir, m.label m0.word dir, m.label m0.word s.label dir,
    m.label mz.word dir, m.label missing dir, m.word m.label missing dir, m.label dist, m.label ml.label mr.label,
    m.label m0.case dir, b-1.label b+0.label, b-1.word b+0.label m.label, b-1.label b+0.word m.label,
    b-1.word m.label dir, b+0.word m.label dir, m.label f0.word z0.word""")
_GUESSED = _listed("""
    m.slot s.slot dir, m.slot s.slot m.confidence dir, m.slot s.slot m.confidence s.confidence dir,
    m.slot s.slot m.label dir, m.slot m.confidence dir, m.slot m.confidence m.doubt dir, h.on_left hval s.slot dir,
    h.on_left hval m.slot dir, m.on_left lval, m.label m.doubt dir, m.doubt m.pos s.pos dir""")
_CATEGORIAL = _listed("symbol size, symbol h.word, symbol size h.word, symbol h.pos")

DEPENDENCY: Final = {
    "leaf": [*_SIZED, "h.rank"],
    "binary": [*_SIZED, *_DIRECTED, *_DISTANT, *_COMPLETED, *_SURFACE, *_PHRASAL],
    "between": ["h.pos m.pos between dir"],
    "labelled": [
        *(f"{template} m.label" for template in _DIRECTED if len(template.split()) < WIDEST),
        *_LABELLED,
        *_GUESSED,
    ],
    "whole": [*_COMPLETED, *_ENDS],
}
CCG: Final = {
    "leaf": [*_CATEGORIAL, "h.rank"],
    "unary": [*_CATEGORIAL, "rule", "rule h.word"],
    "binary": [
        *_CATEGORIAL,
        *_listed("""
            symbol f0.word, symbol z0.word, symbol f0.pos f1.pos, symbol z0.pos z1.pos, symbol f0.pos z0.pos, rule,
            rule h.word, rule h.word m.word, rule m.word, b-2.category b-1.category b+0.category,
            b-1.category b+0.category b+1.category"""),
        *_SURFACE,
    ],
    "whole": ["symbol", *_ENDS],
}
# For `guesses.py`, over the attributes of `tree_attributes.py`. A pair of words has a_ and b_, and h_ for their head.
_OF_WORDS = _listed("""
    word, pos, word pos, coarse h_coarse, pos h_pos, word h_pos, pos h_word, word h_word, coarse h_word marker,
    ending coarse h_coarse, case pos h_coarse, case word, opens coarse h_coarse, opens pos size h_opens,
    opens h_opens coarse marker_pos, capitals h_capitals coarse h_coarse, size coarse h_coarse, marker coarse,
    marker coarse h_coarse, marker second_marker coarse h_coarse, marker word, marker_pos pos h_pos,
    second_marker coarse h_coarse, marks coarse h_coarse, marks marker coarse, dependents coarse h_coarse,
    small_dependents coarse h_coarse, dependents pos, h_dependents coarse marker_pos h_coarse,
    h_small_dependents pos marker_pos, h_small_dependents word, h_marker coarse h_pos, h_marker word,
    h_marker h_second_marker coarse h_coarse, h_marks word h_coarse, h_marks word hh_coarse h_size,
    coarse h_coarse hh_coarse, word h_coarse hh_coarse, pos h_pos hh_pos, coarse h_marker hh_coarse,
    word h_size h_opens, word h_marker_pos h_coarse hh_coarse, pos rival_pos h_coarse,
    coarse marker_pos rival_coarse rival_marker_pos h_coarse, word rival_word, pos rival_word h_coarse,
    coarse size rival_size h_coarse, coarse opens rival_opens h_coarse, case h_case pos h_pos""")
_OF_PAIRS = _listed("""
    a_doubt b_doubt, h_label, h_pos, a_pos b_pos, a_word, b_word, a_word b_word, a_word b_pos, a_pos b_word, a_marker,
    b_marker, a_marker b_marker, a_size b_size, a_size b_coarse h_coarse, a_opens b_opens h_opens, a_case b_case,
    a_capitals b_capitals, a_marks, b_marks, h_marks, h_marks h_label, a_word h_label, b_word h_label, a_word h_pos,
    b_word h_pos, b_word h_word, a_word h_marks, b_word h_marks, a_marker h_opens a_opens, b_marker h_opens b_opens,
    h_marker, h_small_dependents, a_marker_pos b_marker_pos, a_ending b_ending, a_case b_case h_opens h_label""")
GUESSER: Final = {
    "labeller": _OF_WORDS,
    "precedence": [
        *("a_label b_label", "a_pos b_pos", "a_word b_word", "a_word", "b_word", "a_opens b_opens", "a_size b_size"),
        *("a_marker b_marker", "a_marks b_marks", "a_label a_word", "b_label b_word"),
        *(f"a_label b_label {template}" for template in _OF_PAIRS),
    ],
}
# Distributions of the word c after a and b. Each `#` adds a level of context, which is smoothed with those before.
GUIDE: Final = (
    "c.word c.case | # b.word # a.word",
    "c.pos c.category c.case | # b.coarse # b.pos b.category # b.case a.coarse # a.pos a.category # b.word",
    "c.word | c.pos c.category # c.case b.pos # b.word # a.word",
    "c.pos c.category c.case | # b.pos b.category # b.word # a.pos a.category # a.word",
    "c.word | c.pos c.category c.case # b.coarse # b.word # a.pos",
)
# More of them, which are estimated on `data.raw` as well.
PROSE_GUIDE: Final = (
    "c.spelling | # b.spelling # a.spelling",
    "c.cluster c.case | # b.cluster # b.case a.cluster",
    "c.spelling | c.cluster # b.cluster # b.spelling",
)


class Templates(NamedTuple):
    """Templates as the arrays that the compiled search reads."""

    atoms: Ints
    """The place and attribute of each value that follows the scalars."""
    rows: Ints
    """For each template: the values that it hashes, padded with `one`."""
    seeds: Ints
    """Each template's hash, from which those of its features start."""
    groups: Ints
    """Where each group's templates begin."""

    @classmethod
    def of(cls, groups: Mapping[str, Sequence[str]]) -> Templates:
        """Compile the templates of each of the GROUPS."""
        named = [(group, text) for group in GROUPS for text in groups.get(group, ())]
        atoms = sorted({name for _, text in named for name in text.split()} - set(SCALARS))
        places_and_attributes = [
            (PLACES.index(place), ATTRIBUTES.index(attribute))
            for place, attribute in (atom.split(".") for atom in atoms)
        ]
        value_names = [*SCALARS, *atoms]
        rows = np.zeros((len(named), WIDEST), np.uint8)
        for row, (_, text) in zip(rows, named, strict=True):
            names = text.split()[:WIDEST]
            row[: len(names)] = [value_names.index(name) for name in names]
        return cls(
            atoms=np.array(places_and_attributes, np.uint8),
            rows=rows,
            seeds=np.array([text_hash(f"{group} {text}") for group, text in named]),
            groups=bounds_of(groups.get(group, ()) for group in GROUPS),
        )

    @property
    def most_features(self) -> int:
        """Of one action. The `between` template fires once for each coarse tag."""
        return len(self.rows) + MOST_COARSE_TAGS
