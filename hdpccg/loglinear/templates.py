"""Feature templates, as the config declares them. docs/loglinear.md gives the notation."""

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
    name: str
    place: str = ""
    """The node h (head daughter), d (the other) or p (parent), or the token first, split or last."""
    offset: int = 0

    def __str__(self) -> str:
        return self.name + f".{self.place}" * bool(self.place) + f"{self.offset:+}" * bool(self.offset)


class Template(NamedTuple):
    edges: str
    """binary, unary or root."""
    atoms: tuple[Atom, ...]

    @classmethod
    def parse(cls, edges: str, text: str) -> Template:
        """
        >>> print(Template.parse("binary", "RULE WORD POS.first-1"))
        RULE WORD.h WORD.d POS.first-1
        """
        try:
            return cls(edges, tuple(dict.fromkeys(atom for word in text.split() for atom in _atoms(word, edges))))
        except InputError as error:
            raise InputError(f"the {edges} template '{text}': {error}") from None

    def uses(self, *names: str) -> bool:
        return any(atom.name in names for atom in self.atoms)

    def __str__(self) -> str:
        return " ".join(map(str, self.atoms))


def _atoms(word: str, edges: str) -> list[Atom]:
    parts, is_binary = _ATOM.fullmatch(word), edges == "binary"
    if parts is None or parts[1] not in _NAMES:
        raise InputError(f"{word} is not one of {', '.join(_NAMES)}")
    name, place, offset = parts.groups("")
    daughters = ["h", "d"] if is_binary else ["h"]
    if name in OF_EDGE:
        places = [""] if is_binary or name == "RULE" else []
    elif name in OF_NODE:
        places = daughters + ["p"] * (name != "LE")
    else:
        places = [*daughters, "first", "last"] + ["split"] * is_binary
    if not places:
        raise InputError(f"{name} needs two daughters")
    if (place and place not in places) or (offset and name not in OF_TOKEN):
        raise InputError(f"{word} is not one of {', '.join(str(Atom(name, each)) for each in places)}")
    return [Atom(name, each, int(offset or 0)) for each in ([place] if place or name in OF_EDGE else daughters)]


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
