"""Feature templates, as the config declares them. docs/loglinear.md gives the notation.

A template is a conjunction of *atoms*, which are the paper's atomic features. Each tuple of their values that the gold
trees have often enough becomes a feature.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Final, NamedTuple

from hdpccg.errors import InputError

OF_EDGE: Final = ("RULE", "DIST", "COMMA")
OF_NODE: Final = ("SYM", "SPAN", "LE", "CFG", "ODDS")
OF_TOKEN: Final = {"WORD": "word", "POS": "tag", "STEM": "stem", "SHAPE": "shape", "FRAME": "frame", "ROLE": "role"}
_NAMES = (*OF_EDGE, *OF_NODE, *OF_TOKEN)
_ATOM = re.compile(r"([A-Z]+)(?:\.([a-z]+)([-+]\d)?)?")


class Atom(NamedTuple):
    """One thing to ask about an edge, such as the tag before its span."""

    name: str
    place: str = ""
    """The node h (head daughter), d (the other) or p (parent), or the token first, split or last."""
    offset: int = 0
    """From that token, or from that node's head word."""

    def __str__(self) -> str:
        place = f".{self.place}" if self.place else ""
        offset = f"{self.offset:+}" if self.offset else ""
        return self.name + place + offset


class Template(NamedTuple):
    """A list of atoms for one kind of edge."""

    edges: str
    """binary, unary or root."""
    atoms: tuple[Atom, ...]

    @classmethod
    def parse(cls, edges: str, text: str) -> Template:
        """Read a template. An atom of a node or token that names no place stands for one at each daughter.

        >>> print(Template.parse("binary", "RULE WORD POS.first-1"))
        RULE WORD.h WORD.d POS.first-1
        """
        try:
            return cls(edges, tuple(dict.fromkeys(atom for word in text.split() for atom in _atoms(word, edges))))
        except InputError as error:
            raise InputError(f"the {edges} template '{text}': {error}") from None

    def uses(self, *names: str) -> bool:
        """Whether it has an atom with one of these names."""
        return any(atom.name in names for atom in self.atoms)

    def __str__(self) -> str:
        return " ".join(map(str, self.atoms))


def _atoms(word: str, edges: str) -> list[Atom]:
    """The atoms that one word of a template stands for, such as `POS.first-1`: a name, a place and an offset."""
    parts = _ATOM.fullmatch(word)
    if parts is None or parts[1] not in _NAMES:
        raise InputError(f"{word} is not one of {', '.join(_NAMES)}")
    name, place, offset = parts.groups("")
    is_binary = edges == "binary"
    if name in OF_EDGE and name != "RULE" and not is_binary:
        raise InputError(f"{name} needs two daughters")

    allowed_places = _allowed_places(name, is_binary)
    has_wrong_place = place and place not in allowed_places
    has_stray_offset = offset and name not in OF_TOKEN
    if has_wrong_place or has_stray_offset:
        raise InputError(f"{word} is not one of {', '.join(str(Atom(name, each)) for each in allowed_places)}")

    places = [place] if place or name in OF_EDGE else _daughters(is_binary)
    return [Atom(name, each, int(offset or 0)) for each in places]


def _daughters(is_binary: bool) -> list[str]:
    """The places of an edge's daughters: its head, and its dependent if it has one."""
    return ["h", "d"] if is_binary else ["h"]


def _allowed_places(name: str, is_binary: bool) -> list[str]:
    """What may follow an atom's name. One that describes the whole edge has no place."""
    if name in OF_EDGE:
        return [""]
    daughters = _daughters(is_binary)
    if name in OF_NODE:
        return daughters if name == "LE" else [*daughters, "p"]  # the parent's entry is the head's
    ends_of_span = ["first", "last", "split"] if is_binary else ["first", "last"]
    return daughters + ends_of_span


def declared(texts: Mapping[str, Sequence[str]], without: Sequence[str] = ()) -> list[Template]:
    """The templates for each kind of edge, less the atoms named in `without`. Those that then coincide count once."""
    for name in without:
        if name not in _NAMES:
            raise InputError(f"model.without has {name}, which is not one of {', '.join(_NAMES)}")
    templates: dict[tuple[str, frozenset[Atom]], Template] = {}
    for edges, own in texts.items():
        for text in own:
            atoms = tuple(atom for atom in Template.parse(edges, text).atoms if atom.name not in without)
            if atoms:
                templates.setdefault((edges, frozenset(atoms)), Template(edges, atoms))
    return list(templates.values())
