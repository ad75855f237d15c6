"""Reads text and treebanks in any supported format as a stream of sentences."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

from hdpccg.corpus.paths import Paths, expand, is_profile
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
    InputFormat.parg: parg.read,
    InputFormat.prolog: boxer.read,
    InputFormat.pmb: supertags.read_columns,
    InputFormat.stagged: supertags.read_inline,
    InputFormat.words: inline.read_bare_words,
    InputFormat.enju: enju.read,
    InputFormat.xle: xle.read,
    InputFormat.lfg: annotated.read,
}
_NEVER_TAGGED = (InputFormat.parg, InputFormat.words)

log = logging.getLogger(__name__)


def read_sentences(paths: Paths, reading: Reading | None = None, needs_tags: bool = True) -> Iterator[Sentence]:
    """All sentences of the files, in order. Each file's format is detected by itself.

    Words without a part-of-speech tag get `_`. If `needs_tags`, text that has no annotation at all is an error.
    """
    reading = reading or Reading()
    sentences = chain.from_iterable(_read_file(path, reading, needs_tags) for path in expand(paths))
    if reading.exclude is None:
        return sentences
    excluded = read_sentences(
        reading.exclude, replace(reading, format=InputFormat.auto, exclude=None), needs_tags=False
    )
    documents = {sentence.document_key for sentence in excluded}
    kept = (sentence for sentence in sentences if sentence.document_key not in documents)
    if (first := next(kept, None)) is None:
        raise InputError(f"data.exclude={reading.exclude} leaves no sentence")
    return chain([first], kept)


def _read_file(path: str, reading: Reading, needs_tags: bool) -> Iterator[Sentence]:
    if is_profile(path):
        yield from delphin.read_profile(path, reading)
        return
    name, lines = display_name(path), read_lines(path, reading.encoding)
    opening = opening_lines(lines)
    if not opening:
        raise InputError(f"{name}: the file is empty")
    form = detect_format(opening, name, needs_tags) if reading.format is InputFormat.auto else reading.format
    if is_title(opening, form):
        log.warning("%s:%d: skipped '%s' as a title line", name, opening[0][0], opening[0][1].strip()[:60])
        del opening[0]
    read = partial(delphin.read_udf, reading=reading) if form is InputFormat.udf else _READERS[form]
    sentences = read(chain(opening, lines), name)
    first = next(sentences, None)
    if first is None:
        raise InputError(f"{name}: the file holds no sentence")
    for sentence in chain([first], sentences):
        if needs_tags and not sentence.is_tagged and sentence.categories is None and form not in _NEVER_TAGGED:
            raise sentence.error(0, TAGGER_NEEDED)
        yield sentence
