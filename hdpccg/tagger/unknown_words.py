"""Classes for rare and unseen words, by their spelling.

A model knows too little about a rare word, but much about the words that look like it: `glorped` is probably a past
tense, and `Zed` a name. So each word has a chain of *signatures*, from its shape with its last three letters down to
its shape alone. A model keeps the signatures that were common enough in training, and knows a word by the first of its
chain that was kept. Nothing here depends on the language.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Final

from hdpccg.corpus.shapes import shape

LONGEST_SUFFIX: Final = 3
_SHORTEST_STEM = 2  # what a suffix must leave of the word


@dataclass(frozen=True)
class Signatures:
    """How one model writes its signatures. Stored models hold them as text, so a model's choice cannot change.

    >>> Signatures(" ").chain("Walked")
    ['Aa ked', 'Aa ed', 'Aa d', 'Aa ']
    >>> Signatures(" ", letters_only=True).chain("1990s")
    ['a0 s', 'a0 ']
    """

    separator: str
    """Between the shape and the suffix. It must not occur in anything else that the model keeps beside its classes."""
    letters_only: bool = False
    """Whether to pass over a suffix with a digit or a sign in it."""

    def signature(self, word_shape: str, suffix: str) -> str:
        """The name of the class of words with this shape and ending."""
        return f"{word_shape}{self.separator}{suffix}"

    def suffix_of(self, signature: str) -> str:
        """The ending that a signature names, which may be empty."""
        return signature.partition(self.separator)[2]

    def chain(self, word: str) -> list[str]:
        """The word's signatures, from the most specific."""
        sizes = range(min(LONGEST_SUFFIX, len(word) - _SHORTEST_STEM), 0, -1)
        suffixes = [word[-size:].lower() for size in sizes]
        if self.letters_only:
            suffixes = [suffix for suffix in suffixes if suffix.isalpha()]
        word_shape = shape(word)
        return [self.signature(word_shape, suffix) for suffix in (*suffixes, "")]
