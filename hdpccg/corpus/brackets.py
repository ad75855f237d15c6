"""How a word is spelt inside a bracketed tree."""

from __future__ import annotations

import re

MAX_DEPTH = 10_000
ESCAPED_IN_CCGBANK = "(){}<>"

_NAMES = {
    "(": "-LRB-",
    ")": "-RRB-",
    "{": "-LCB-",
    "}": "-RCB-",
    "[": "-LSB-",
    "]": "-RSB-",
    "<": "-LAB-",
    ">": "-RAB-",
    " ": "-SP-",
}
_CHARACTERS = {name: character for character, name in _NAMES.items()}
_NAME = re.compile("|".join(_CHARACTERS) + r"|-U([0-9A-F]{4})-")


def escape(word: str, special: str) -> str:
    """Name the `special` characters, as the Penn Treebank does, and white space."""
    if word.isalnum():  # as most are
        return word
    return "".join(
        _NAMES.get(character, f"-U{ord(character):04X}-") if character in special or character.isspace() else character
        for character in word
    )


def unescape(word: str) -> str:
    """The inverse of `escape`.

    >>> unescape(escape("f(x) y", "()"))
    'f(x) y'
    """
    return _NAME.sub(lambda match: _CHARACTERS.get(match[0]) or chr(int(match[1], 16)), word) if "-" in word else word


def penn_word(written: str) -> str:
    """Penn trees also write / as \\/."""
    return unescape(written.replace("\\/", "/"))


def unescape_tag(tag: str) -> str:
    """A bracket's name by itself is a Penn tag, and stays; inside a tag, as in `$(`, it is an escape."""
    return tag if tag in _CHARACTERS else unescape(tag)
