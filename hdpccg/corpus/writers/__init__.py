"""Writes sentences in any supported format, as a stream of text."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from enum import StrEnum

from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.writers import auto, conll

OutputFormat = StrEnum("OutputFormat", "conllu auto")

WRITERS: dict[OutputFormat, Callable[[Iterable[Sentence]], Iterator[str]]] = {
    OutputFormat.conllu: conll.write_conllu,
    OutputFormat.auto: auto.write,
}
WITH_DERIVATION = frozenset({OutputFormat.auto})
