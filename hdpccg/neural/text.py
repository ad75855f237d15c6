"""Tagged text of any size, kept on disk in passages."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator

from hdpccg.corpus.sentence import Sentence, Tokens
from hdpccg.spool import Spool

_TOKENS_IN_A_PASSAGE = 5_000  # an iteration draws whole passages, so it needs many to see many kinds of text


class SpooledText:
    """Takes sentences one at a time, and gives them back in passages.

    >>> text = SpooledText([[("Dogs", "NOUN"), ("bark", "VERB")]])
    >>> text.tokens, list(text)
    (2, [[[('Dogs', 'NOUN'), ('bark', 'VERB')]]])
    """

    def __init__(self, sentences: Iterable[Tokens] = ()) -> None:
        self.tokens = 0
        self._passages: Spool[list[Tokens]] = Spool()
        self._open_passage: list[Tokens] = []
        self._tokens_on_disk = 0
        for sentence in sentences:
            self.add(sentence)

    def add(self, sentence: Tokens) -> None:
        """Append a sentence."""
        self._open_passage.append(sentence)
        self.tokens += len(sentence)
        if self.tokens - self._tokens_on_disk >= _TOKENS_IN_A_PASSAGE:
            self._passages.append(self._open_passage)
            self._open_passage = []
            self._tokens_on_disk = self.tokens

    def __iter__(self) -> Iterator[list[Tokens]]:
        yield from self._passages
        if self._open_passage:
            yield self._open_passage


class InputDigest:
    """A hash of what the user gave. It leaves out what we make of that, since a later release may tag otherwise."""

    def __init__(self) -> None:
        self._hash = hashlib.sha256()

    def add(self, *parts: object) -> None:
        """Take in strings, numbers and lists of them."""
        self._hash.update(ascii(parts).encode())

    def of_untagged(self, sentences: Iterable[Sentence]) -> Iterator[Sentence]:
        """Pass the sentences on. Prose counts by its characters, wherever its sentences were found to end."""
        for sentence in sentences:
            if sentence.surface is None:
                self.add(sentence.words)
            else:
                self._hash.update(sentence.surface.text.encode(errors="surrogatepass"))
            yield sentence

    def hexdigest(self) -> str:
        """The hash so far."""
        return self._hash.hexdigest()
