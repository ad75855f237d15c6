"""The formats that hold only words, tags and perhaps heads or categories."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.corpus.writers.common import as_cells


def write_columns(sentences: Iterable[Sentence]) -> Iterator[str]:
    """A word, its tag and its head on each line."""
    for sentence in sentences:
        heads = sentence.written_heads or [BLANK] * len(sentence.words)
        rows = zip(as_cells(sentence, sentence.words), as_cells(sentence, sentence.tags), heads, strict=True)
        yield "".join("\t".join(row) + "\n" for row in rows) + "\n"


def write_inline(sentences: Iterable[Sentence], separator: str) -> Iterator[str]:
    """`word/TAG` or `word|TAG`, a sentence on each line."""
    for sentence in sentences:
        _refuse(sentence, sentence.words, " \t\r\n")
        _refuse(sentence, sentence.tags, " \t\r\n" + separator)
        # The reader takes \/ for Penn's way of writing /, so a real \/ needs one more backslash.
        words = [word.replace("\\/", "\\\\/") for word in sentence.words] if separator == "/" else sentence.words
        yield " ".join(map(separator.join, zip(words, sentence.tags, strict=True))) + "\n"


def write_stagged(sentences: Iterable[Sentence]) -> Iterator[str]:
    """`word|TAG|category`, a sentence on each line."""
    for sentence in sentences:
        if sentence.categories is None:
            raise sentence.error(0, "format=stagged needs categories, and this sentence has none")
        _refuse(sentence, sentence.words, " \t\r\n")
        _refuse(sentence, sentence.tags, " \t\r\n|")
        _refuse(sentence, sentence.categories, " \t\r\n|")
        yield " ".join(map("|".join, zip(sentence.words, sentence.tags, sentence.categories, strict=True))) + "\n"


def write_words(sentences: Iterable[Sentence]) -> Iterator[str]:
    """The words alone, a sentence on each line."""
    for sentence in sentences:
        _refuse(sentence, sentence.words, " \t\r\n")
        yield " ".join(sentence.words) + "\n"


def write_tags(sentences: Iterable[Sentence]) -> Iterator[str]:
    """The tags alone, a sentence on each line."""
    for sentence in sentences:
        _refuse(sentence, sentence.tags, " \t\r\n")
        yield " ".join(sentence.tags) + "\n"


def _refuse(sentence: Sentence, texts: list[str], characters: str) -> None:
    for position, text in enumerate(texts):
        if not set(text).isdisjoint(characters):
            raise sentence.error(
                position,
                f"{text!r} holds a space or separator, which this format cannot show; use format=conllu or jsonl",
            )
