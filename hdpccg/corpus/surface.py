"""How a sentence of prose stood in its text, so that the text can be given back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

Span: TypeAlias = tuple[int, int]
"""The start and stop of a slice."""


class Surface(NamedTuple):
    """The texts of a file's sentences, joined, are the file.

    >>> surface = Surface("Don't go. ", 100, [(0, 5), (6, 8), (8, 9)], {0: ("Do", "n't")}, starts_paragraph=True)
    >>> surface.words(), surface.offsets()
    (['Do', "n't", 'go', '.'], [(100, 102), (102, 105), (106, 108), (108, 109)])
    """

    text: str
    """With the white space after the sentence, and at the start of the input also that before it."""
    start: int
    """The offset of `text` in the input."""
    tokens: Sequence[Span]
    """In `text`."""
    multiword: Mapping[int, Sequence[str]]
    """The words of the tokens that have several, by the token's position."""
    starts_paragraph: bool

    def forms(self) -> list[str]:
        """Each token as it is written, but with one space for any white space in it."""
        text = self.text
        forms = [text[start:stop] for start, stop in self.tokens]
        has_spaces = len("".join(forms).split()) > 1
        return [" ".join(form.split()) for form in forms] if has_spaces else forms

    def words(self) -> list[str]:
        """The forms, with each multiword token replaced by its words."""
        words = self.forms()
        for token in sorted(self.multiword, reverse=True):
            words[token : token + 1] = self.multiword[token]
        return words

    def offsets(self) -> list[Span]:
        """Each word's place in the input. Words that cannot be told apart in their token, as in `du`, share its."""
        offsets = []
        for token, (start, stop) in enumerate(self.tokens):
            words = self.multiword.get(token, ())
            if words and "".join(words) == self.text[start:stop]:
                for word in words:
                    offsets.append((self.start + start, self.start + start + len(word)))
                    start += len(word)
            else:
                offsets += [(self.start + start, self.start + stop)] * max(1, len(words))
        return offsets
