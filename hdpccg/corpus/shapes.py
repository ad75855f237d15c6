"""What the spelling of a word says about it."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

_BRACKET_NAME = re.compile(r"-[LR][RCS]B-")


@lru_cache(maxsize=1 << 16)
def is_punctuation_mark(word: str) -> bool:
    """Whether it is punctuation. The signs that are read aloud are not."""
    if _BRACKET_NAME.fullmatch(word):
        return True
    return all(letter == "`" or (unicodedata.category(letter)[0] == "P" and letter not in "%&#@") for letter in word)


def shape(word: str) -> str:
    """
    >>> [shape(word) for word in ("dog", "Paris", "NATO", "1,200", "B52", "well-off", "?")]
    ['a', 'Aa', 'A', '0', 'A0', 'a-', '.']
    """
    if word.isalpha():  # as most are
        return "a" if not word[0].isupper() else "A" if word.isupper() else "Aa"
    letters = [letter for letter in word if letter.isalpha()]
    digit = "0" * any(map(str.isdigit, word))
    if not letters:
        return digit or ("." if is_punctuation_mark(word) else "$")
    case = "a" if not letters[0].isupper() else "A" if word.isupper() else "Aa"
    return case + digit + "-" * ("-" in word)
