"""Reads text and treebanks in any supported format as a stream of sentences."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, dropwhile
from statistics import mode

from hdpccg.corpus.paths import Paths, data_suffix, expand, is_named, is_profile
from hdpccg.corpus.prose.segmentation import ProseModel
from hdpccg.corpus.readers import delphin
from hdpccg.corpus.readers.detect import TAGGER_NEEDED, detect_format
from hdpccg.corpus.readers.formats import AMID_MARKUP, reader_of
from hdpccg.corpus.readers.markup import is_markup, without_markup
from hdpccg.corpus.readers.plain_text import check_plain_text, for_a_tagger
from hdpccg.corpus.readers.titles import is_title
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.settings import InMemory, InputFormat, Reading, Source
from hdpccg.corpus.text import Lines, display_name, read_lines, with_opening
from hdpccg.errors import InputError

_UNTAGGED = (InputFormat.words, InputFormat.prose)

log = logging.getLogger(__name__)


def read_sentences(
    source: Source, reading: Reading | None = None, needs_tags: bool = True, model: ProseModel | None = None
) -> Iterator[Sentence]:
    """All sentences of the files, in order and streaming. Each file's format is detected by itself.

    Args:
        source: a file, folder, glob or list of them, or sentences that are in memory already.
        reading: overrides what would be detected, and names documents to leave out.
        needs_tags: whether text with no annotation at all is an error. Otherwise its words get the tag `_`.
        model: segments any prose. If it `expects_prose`, plain text is taken for prose unless it looks tokenised.
    """
    reading = reading or Reading()
    sentences: Iterator[Sentence]
    if isinstance(source, InMemory):
        sentences = _from_memory(source, needs_tags)
    else:
        sentences = chain.from_iterable(
            _read_file(path, reading, needs_tags, model) for path in _data_files(source, reading)
        )
    if reading.exclude is None:
        return sentences
    detecting = replace(reading, format=InputFormat.auto, exclude=None, columns=None)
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


def _data_files(paths: Paths, reading: Reading) -> list[str]:
    """The files, without the plain text that lies beside annotated files in a folder, such as its credits."""
    files = expand(paths)
    found = [path for path in files if not is_named(path, paths) and os.path.isfile(path)]
    if reading.format in _UNTAGGED or reading.columns is not None or len(found) < 2:
        return files
    # Files of one suffix are alike, unless it is one that anything may have. That spares opening thousands.
    usual_suffix = mode(map(data_suffix, found))
    doubtful = [path for path in found if data_suffix(path) != usual_suffix or usual_suffix in ("", ".txt")]
    plain = {path for path in doubtful if _is_plain_text(path, reading)}
    if not plain or all(path in plain or _is_plain_text(path, reading) for path in found):
        return files
    names = ", ".join(sorted(plain))
    log.warning("left out as plain text beside annotated files: %s. To read such a file, name it.", names)
    return [path for path in files if path not in plain]


def _is_plain_text(path: str, reading: Reading) -> bool:
    opening, _ = with_opening(read_lines(path, reading.encoding or "latin-1"))  # which will do for any byte
    return bool(opening) and detect_format(opening).format is InputFormat.words


def _read_file(path: str, reading: Reading, needs_tags: bool, model: ProseModel | None) -> Iterator[Sentence]:
    if is_profile(path):
        yield from delphin.read_profile(path, reading)
        return
    name = display_name(path)
    opening, lines = with_opening(read_lines(path, reading.encoding))
    if not opening:
        raise InputError(f"{name}: the file is empty")
    if reading.format is not InputFormat.auto:
        # Whoever names a format without tags knows that it has none.
        yield from _read_as(reading, lines, name, needs_tags and reading.format not in _UNTAGGED, model)
        return
    detection = detect_format(opening, reading.layout)
    if model is not None and model.expects_prose and reading.columns is None:
        detection = for_a_tagger(detection, opening, name, model.tags)
    elif detection.format is InputFormat.words:
        check_plain_text(opening, name, needs_tags)
    explanation = f"read as data.format={detection.format}, because {detection.reason}"
    log.debug("%s is %s", name, explanation)
    try:
        yield from _read_as(replace(reading, format=detection.format), lines, name, needs_tags, model)
    except InputError as error:
        if str(error).endswith(TAGGER_NEEDED):
            raise
        raise InputError(f"{error} ({explanation})") from None


def _read_as(
    reading: Reading, lines: Lines, name: str, needs_tags: bool, model: ProseModel | None
) -> Iterator[Sentence]:
    opening, lines = with_opening(lines)
    if reading.format in AMID_MARKUP and any(is_markup(line) for _, line in opening):
        opening, lines = with_opening(without_markup(lines))
    if is_title(opening, reading.format):
        number, title = opening[0]
        lines = dropwhile(lambda numbered: numbered[0] <= number, lines)
        log.warning("%s:%d: skipped '%s' as a title line", name, number, title.strip()[:60])
    for sentence in _not_empty(reader_of(reading, model)(lines, name), f"{name}: the file holds no sentence"):
        if needs_tags:
            _check_annotated(sentence)
        yield sentence
