"""Reads tagged text in any supported format as a stream of sentences."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain

from hdpccg.corpus.paths import Paths, expand
from hdpccg.corpus.readers import auto, columns, conll, inline, jsonl, penn
from hdpccg.corpus.readers.detect import Lines, detect_format, is_title, opening_lines
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.settings import InputFormat, Reading
from hdpccg.corpus.text import display_name, read_lines
from hdpccg.errors import InputError

_READERS: dict[InputFormat, Callable[[Lines, str], Iterator[Sentence]]] = {
    InputFormat.conllu: conll.read,
    InputFormat.conllx: conll.read,
    InputFormat.columns: columns.read,
    InputFormat.slash: partial(inline.read, separator="/"),
    InputFormat.pipe: partial(inline.read, separator="|"),
    InputFormat.tags: inline.read_bare_tags,
    InputFormat.penn: penn.read,
    InputFormat.jsonl: jsonl.read,
    InputFormat.ccgbank: auto.read,
}

log = logging.getLogger(__name__)


def read_sentences(paths: Paths, reading: Reading | None = None) -> Iterator[Sentence]:
    """All sentences of the files, in order. Each file's format is detected by itself."""
    return chain.from_iterable(_read_file(path, reading or Reading()) for path in expand(paths))


def _read_file(path: str, reading: Reading) -> Iterator[Sentence]:
    name, lines = display_name(path), read_lines(path, reading.encoding)
    opening = opening_lines(lines)
    if not opening:
        raise InputError(f"{name}: the file is empty")
    form = detect_format(opening, name) if reading.format is InputFormat.auto else reading.format
    if is_title(opening, form):
        log.warning("%s:%d: skipped '%s' as a title line", name, opening[0][0], opening[0][1].strip()[:60])
        del opening[0]
    sentences = _READERS[form](chain(opening, lines), name)
    first = next(sentences, None)
    if first is None:
        raise InputError(f"{name}: the file holds no sentence")
    yield first
    yield from sentences
