"""Reads text and treebanks in any supported format as a stream of sentences."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

from hdpccg.corpus.paths import expand, is_profile
from hdpccg.corpus.readers import (
    annotated,
    auto,
    boxer,
    columns,
    conll,
    delphin,
    enju,
    inline,
    jsonl,
    parg,
    penn,
    supertags,
    xle,
)
from hdpccg.corpus.readers.detect import TAGGER_NEEDED, Lines, detect_format, is_title, opening_lines
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.settings import InMemory, InputFormat, Reading, Source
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
    InputFormat.parg: parg.read,
    InputFormat.prolog: boxer.read,
    InputFormat.pmb: supertags.read_columns,
    InputFormat.stagged: supertags.read_inline,
    InputFormat.words: inline.read_bare_words,
    InputFormat.enju: enju.read,
    InputFormat.xle: xle.read,
    InputFormat.lfg: annotated.read,
}

log = logging.getLogger(__name__)


def read_sentences(source: Source, reading: Reading | None = None, needs_tags: bool = True) -> Iterator[Sentence]:
    """All sentences of the files, in order and streaming. Each file's format is detected by itself.

    Args:
        source: a file, folder, glob or list of them, or sentences that are in memory already.
        reading: overrides what would be detected, and names documents to leave out.
        needs_tags: whether text with no annotation at all is an error. Otherwise its words get the tag `_`.
    """
    reading = reading or Reading()
    sentences: Iterator[Sentence]
    if isinstance(source, InMemory):
        sentences = _from_memory(source, needs_tags)
    else:
        sentences = chain.from_iterable(_read_file(path, reading, needs_tags) for path in expand(source))
    if reading.exclude is None:
        return sentences
    detecting = replace(reading, format=InputFormat.auto, exclude=None)
    documents = {sentence.document_key for sentence in read_sentences(reading.exclude, detecting, needs_tags=False)}
    kept = (sentence for sentence in sentences if sentence.document_key not in documents)
    return _not_empty(kept, f"data.exclude={reading.exclude} leaves no sentence")


def _not_empty(sentences: Iterator[Sentence], complaint: str) -> Iterator[Sentence]:
    first = next(sentences, None)
    if first is None:
        raise InputError(complaint)
    return chain([first], sentences)


def _check_annotated(sentence: Sentence) -> None:
    if not sentence.is_tagged and sentence.categories is None and sentence.dependencies is None:
        raise sentence.error(0, TAGGER_NEEDED)


def _from_memory(source: InMemory, needs_tags: bool) -> Iterator[Sentence]:
    """A file cannot hold a sentence with no words, so those are passed over here too."""
    with_words = (sentence for sentence in source.sentences if sentence.words)
    complaint = f"{source.name} holds no sentence; if it is an iterator, it may have been used up"
    for sentence in _not_empty(with_words, complaint):
        if needs_tags:
            _check_annotated(sentence)
        yield sentence


def _read_file(path: str, reading: Reading, needs_tags: bool) -> Iterator[Sentence]:
    if is_profile(path):
        yield from delphin.read_profile(path, reading)
        return
    name = display_name(path)
    lines = read_lines(path, reading.encoding)
    opening = opening_lines(lines)
    if not opening:
        raise InputError(f"{name}: the file is empty")
    form = detect_format(opening, name, needs_tags) if reading.format is InputFormat.auto else reading.format
    if is_title(opening, form):
        number, title = opening.pop(0)
        log.warning("%s:%d: skipped '%s' as a title line", name, number, title.strip()[:60])
    read = partial(delphin.read_udf, reading=reading) if form is InputFormat.udf else _READERS[form]
    for sentence in _not_empty(read(chain(opening, lines), name), f"{name}: the file holds no sentence"):
        if needs_tags and form is not InputFormat.words:  # whoever names that format knows that it has no tags
            _check_annotated(sentence)
        yield sentence
