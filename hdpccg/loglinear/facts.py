"""What templates can ask about an edge. Its *facts* are positions and labels, and its atoms follow from them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Final, TypeAlias

import numpy as np

from hdpccg.forest.compiled import Ints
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
from hdpccg.loglinear.templates import OF_TOKEN, Atom
from hdpccg.loglinear.words import Text

Facts: TypeAlias = dict[str, Ints]
SIDE: Final = Atom("SIDE")
"""1 if the head is the right daughter. Every binary template has it."""
_COLUMNS = {"SYM": SYMBOL, "LE": ENTRY, "CFG": LABEL, "ODDS": ODDS}
# The least length of each length's class.
_DISTANCES = np.repeat([0, 1, 2, 3, 4, 6, 10, 20], [1, 1, 1, 1, 2, 4, 10, 1]).astype(np.int32)
_SPANS = np.repeat([0, 1, 2, 3, 5, 9, 17], [1, 1, 1, 2, 4, 8, 1]).astype(np.int32)


def facts_by_kind(forest: Forest, rules: Ints | None) -> Iterator[tuple[str, Ints, Facts]]:
    """Each kind of edge, those edges, and their facts. `rules` numbers each production's rule.

    Without `rules` the forest is a coarse treebank's: its symbols are the CFG labels, and it has no others.
    """
    layers, is_binary = forest.nodes[:, LAYER].take(forest.edges[:, PARENT]), forest.edges[:, RIGHT] != NOTHING
    kinds = {
        "binary": is_binary & (layers != ABOVE),
        "unary": layers == TOP,
        "root": (layers == ABOVE) & (forest.edges[:, PRODUCTION] != 0),
    }
    by_column = np.ascontiguousarray(forest.nodes.T)
    columns = {"CFG": SYMBOL} if rules is None else {name: at for name, at in _COLUMNS.items() if at < len(by_column)}
    for kind, chosen in kinds.items():
        edges = np.flatnonzero(chosen)
        rows = forest.edges.take(edges, 0).T.astype(np.int64)
        nodes = {"p": rows[PARENT], "h": rows[LEFT]}
        facts = {"first": by_column[START].take(nodes["p"]), "last": by_column[STOP].take(nodes["p"]) - 1}
        if kind == "binary":
            facts["split"] = by_column[START].take(rows[RIGHT])
            is_right = by_column[HEAD].take(nodes["p"]) >= facts["split"]
            nodes["h"], nodes["d"] = np.where(is_right, rows[[RIGHT, LEFT]], rows[[LEFT, RIGHT]])
            facts[SIDE.name] = is_right.astype(np.int32)
        if rules is not None:
            facts["RULE"] = rules.take(rows[PRODUCTION])
        for place, node in nodes.items():
            facts[place] = by_column[HEAD].take(node)
            facts |= {f"{name}.{place}": by_column[column].take(node) for name, column in columns.items()}
        yield kind, edges, facts


def needs(atom: Atom, kind: str) -> tuple[str, ...]:
    """The facts that settle it."""
    if atom.name in OF_TOKEN:
        return (atom.place,)
    if atom.name == "SPAN":
        return ("first", "last", "split") if kind == "binary" else ("first", "last")
    return ("h", "d") if atom.name in ("DIST", "COMMA") else (str(atom),)


def values_of(atom: Atom, facts: Facts, text: Text) -> Ints:
    if atom.name in OF_TOKEN:
        return text.shifted(OF_TOKEN[atom.name], atom.offset).take(facts[atom.place])
    if atom.name == "DIST":
        return _DISTANCES.take(abs(facts["h"] - facts["d"]), mode="clip")
    if atom.name == "COMMA":
        before, after = np.minimum(facts["h"], facts["d"]), np.maximum(facts["h"], facts["d"])
        return (text.commas.take(after) > text.commas.take(before + 1)).astype(np.int32)
    if atom.name == "SPAN":
        start, stop = facts["first"], facts["last"] + 1
        if atom.place != "p" and "split" in facts:
            is_right = facts[SIDE.name] == (atom.place == "h")
            start, stop = np.where(is_right, facts["split"], start), np.where(is_right, stop, facts["split"])
        return _SPANS.take(stop - start, mode="clip")
    return facts[str(atom)]
