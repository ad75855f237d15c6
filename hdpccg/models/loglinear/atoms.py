"""The values of atomic features for every edge of a forest.

This takes two steps. An edge's *coordinates* are the positions and labels that can be read straight off the forest:

    first, last, split     the span's first and last token, and the right daughter's first
    h, d, p                the head word of the head daughter, of the other daughter, and of the parent
    SYM.h, LE.d, ...       the symbol, the lexical entry or the latent label of one of those nodes
    RULE, SIDE             the rule, and the side of the head

An *atom*, such as the tag before the span, follows from a few coordinates and the sentence. Many edges agree in those
few, so `features.py` computes an atom once for all of them.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Final, NamedTuple, TypeAlias

import numpy as np

from hdpccg.arrays import Ints
from hdpccg.forest.forest import (
    ABOVE,
    ENTRY,
    HEAD,
    LABEL,
    LAYER,
    LEFT,
    NOTHING,
    ODDS,
    PARENT,
    PRODUCTION,
    RIGHT,
    START,
    STOP,
    SYMBOL,
    TOP,
    Forest,
)
from hdpccg.forest.productions import Kind
from hdpccg.models.loglinear.templates import OF_TOKEN, Atom
from hdpccg.tagger.attributes import TokenAttributes

Coordinates: TypeAlias = dict[str, Ints]
SIDE: Final = Atom("SIDE")
"""1 if the head is the right daughter. Every binary template has it."""
_NODE_COLUMNS = {"SYM": SYMBOL, "LE": ENTRY, "CFG": LABEL, "ODDS": ODDS}


def _rounding_table(class_starts: tuple[int, ...]) -> Ints:
    """For each length up to the last class's start, the least length of its class."""
    lengths = range(class_starts[-1] + 1)
    return np.array([max(start for start in class_starts if start <= length) for length in lengths], np.int32)


_ROUNDED_DISTANCES = _rounding_table((0, 1, 2, 3, 4, 6, 10, 20))
_ROUNDED_SPANS = _rounding_table((0, 1, 2, 3, 5, 9, 17))


class EdgesOfKind(NamedTuple):
    """The binary, the unary or the root edges of a forest. Lexical edges and glue have no features."""

    kind: str
    edges: Ints
    coordinates: Coordinates


def edges_by_kind(forest: Forest, rules: Ints | None) -> Iterator[EdgesOfKind]:
    """Each kind of edge with its coordinates. `rules` numbers each production's rule.

    Without `rules` the forest is a coarse treebank's: its symbols are the CFG labels, and it has no others.
    """
    nodes = np.ascontiguousarray(forest.nodes.T)
    layers = nodes[LAYER].take(forest.edges[:, PARENT])
    kinds = {
        "binary": (forest.edges[:, RIGHT] != NOTHING) & (layers != ABOVE),
        "unary": layers == TOP,
        "root": (layers == ABOVE) & (forest.edges[:, PRODUCTION] != Kind.GLUE),
    }
    if rules is None:
        node_columns = {"CFG": SYMBOL}
    else:
        node_columns = {name: column for name, column in _NODE_COLUMNS.items() if column < len(nodes)}

    for kind, is_of_kind in kinds.items():
        edges = np.flatnonzero(is_of_kind)
        rows = forest.edges.take(edges, 0).T.astype(np.int64)
        parent = rows[PARENT]
        places = {"p": parent, "h": rows[LEFT]}
        coordinates = {"first": nodes[START].take(parent), "last": nodes[STOP].take(parent) - 1}
        if kind == "binary":
            coordinates["split"] = nodes[START].take(rows[RIGHT])
            head_is_right = nodes[HEAD].take(parent) >= coordinates["split"]
            coordinates[SIDE.name] = head_is_right.astype(np.int32)
            places["h"] = np.where(head_is_right, rows[RIGHT], rows[LEFT])
            places["d"] = np.where(head_is_right, rows[LEFT], rows[RIGHT])
        if rules is not None:
            coordinates["RULE"] = rules.take(rows[PRODUCTION])
        for place, node in places.items():
            coordinates[place] = nodes[HEAD].take(node)
            for name, column in node_columns.items():
                coordinates[f"{name}.{place}"] = nodes[column].take(node)
        yield EdgesOfKind(kind, edges, coordinates)


def coordinates_needed(atom: Atom, kind: str) -> tuple[str, ...]:
    """The coordinates that settle an atom on this kind of edge.

    >>> coordinates_needed(Atom("POS", "first", -1), "binary"), coordinates_needed(Atom("DIST"), "binary")
    (('first',), ('h', 'd'))
    """
    if atom.name in OF_TOKEN:
        return (atom.place,)
    if atom.name == "SPAN":
        return ("first", "last", "split") if kind == "binary" else ("first", "last")
    return ("h", "d") if atom.name in ("DIST", "COMMA") else (str(atom),)


def atom_values(atom: Atom, coordinates: Coordinates, tokens: TokenAttributes) -> Ints:
    """The atom's value for each edge that has these coordinates."""
    if atom.name in OF_TOKEN:
        return tokens.shifted(OF_TOKEN[atom.name], atom.offset).take(coordinates[atom.place])
    if atom.name == "DIST":
        return _ROUNDED_DISTANCES.take(abs(coordinates["h"] - coordinates["d"]), mode="clip")
    if atom.name == "COMMA":
        before = np.minimum(coordinates["h"], coordinates["d"])
        after = np.maximum(coordinates["h"], coordinates["d"])
        return (tokens.commas.take(after) > tokens.commas.take(before + 1)).astype(np.int32)
    if atom.name == "SPAN":
        start = coordinates["first"]
        stop = coordinates["last"] + 1
        if atom.place != "p" and "split" in coordinates:
            is_right_daughter = coordinates[SIDE.name] == (atom.place == "h")
            start = np.where(is_right_daughter, coordinates["split"], start)
            stop = np.where(is_right_daughter, stop, coordinates["split"])
        return _ROUNDED_SPANS.take(stop - start, mode="clip")
    return coordinates[str(atom)]
