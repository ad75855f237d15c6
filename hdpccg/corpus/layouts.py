"""What each column of a table holds, or each field of a token such as `word|lemma|tag`."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Final

from hdpccg.errors import InputError

LEFT_OUT: Final = "_"
"""The name of a column that is not read."""

# Each column that we read, and what else headers call it.
_SPELLINGS = {
    "id": "idx index",
    "word": "form token text words tokens forms",
    "lemma": "base",
    "tag": "pos upos upostag cpos cpostag tags",
    "fine_tag": "xpos xpostag postag",
    "features": "feats feat morph",
    "head": "headidx governor parent",
    "label": "deprel dep relation rel",
    "deps": "",
    "misc": "",
    "category": "cat supertag ccg",
    "brackets": "parse",
}
_NAMES = {spelling: name for name, others in _SPELLINGS.items() for spelling in (name, *others.split())}
_KNOWN_TO_BE_LEFT_OUT = re.compile(r"[_-]|skip|other|ignore|chunk|entity|ner?|iob|bio|phead|pdeprel|plemma|ppos|.*:.*")


@dataclass(frozen=True)
class Layout:
    """The columns in order, by our names for them.

    >>> layout = Layout.named(["ID", "FORM", "MY:NE", "UPOS"])
    >>> print(layout, layout.place("tag"), "head" in layout)
    id,word,_,tag 3 False
    """

    names: tuple[str, ...]

    @classmethod
    def named(cls, spellings: Iterable[str]) -> Layout:
        """From a header. A column that we do not know, or that comes a second time, is left out."""
        names: list[str] = []
        for spelling in spellings:
            name = _NAMES.get(spelling.lower(), LEFT_OUT)
            if name == "tag" and name in names:  # as in spaCy's "pos" and "tag"
                name = "fine_tag"
            names.append(LEFT_OUT if name in names else name)
        return cls(tuple(names))

    @classmethod
    def of_setting(cls, setting: object) -> Layout:
        """From `data.columns`. There, a name that we do not know is more likely a slip than a column to leave out."""
        listed = setting if isinstance(setting, list | tuple) else [setting]
        spellings = [name for each in listed for name in re.findall(r"[^\s,|/\[\]]+", str(each))]
        given = f"data.columns={','.join(spellings)}"
        for spelling in spellings:
            if spelling.lower() not in _NAMES and not _KNOWN_TO_BE_LEFT_OUT.fullmatch(spelling.lower()):
                raise InputError(f"{given}: '{spelling}' is not one of {', '.join(_SPELLINGS)}, or _ to leave one out")
        layout = cls.named(spellings)
        if "word" not in layout:
            raise InputError(f"{given} must say which column is the word")
        return layout

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def __len__(self) -> int:
        return len(self.names)

    def __str__(self) -> str:
        return ",".join(self.names)

    def place(self, name: str) -> int:
        """The position of a column that the layout has."""
        return self.names.index(name)

    @property
    def needed_width(self) -> int:
        """How many fields a row must have, to reach the last one that is read."""
        return max(place for place, name in enumerate(self.names, 1) if name != LEFT_OUT)
