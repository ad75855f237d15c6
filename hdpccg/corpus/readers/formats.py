"""The table of readers. To add a format, write its module, name it here, and give `detect.py` a clue."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Final

from hdpccg.corpus.prose.segmentation import Segmenter
from hdpccg.corpus.readers import (
    annotated,
    auto,
    boxer,
    ccg_xml,
    chunked,
    columns,
    conll,
    delphin,
    enju,
    inline,
    japanese,
    jsonl,
    parg,
    penn,
    pmb,
    prose,
    tagged_xml,
    words,
    xle,
)
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.settings import InputFormat, Reading
from hdpccg.corpus.text import Lines

_READERS: dict[InputFormat, Callable[[Lines, str], Iterator[Sentence]]] = {
    InputFormat.conllu: conll.read,
    InputFormat.conllx: conll.read,
    InputFormat.tags: inline.read_bare_tags,
    InputFormat.penn: penn.read,
    InputFormat.jsonl: jsonl.read,
    InputFormat.xml: tagged_xml.read,
    InputFormat.words: words.read,
    InputFormat.ccgbank: auto.read,
    InputFormat.parg: parg.read,
    InputFormat.prolog: boxer.read,
    InputFormat.pmb: pmb.read,
    InputFormat.candc: ccg_xml.read_candc,
    InputFormat.jigg: ccg_xml.read_jigg,
    InputFormat.japanese: japanese.read,
    InputFormat.enju: enju.read,
    InputFormat.xle: xle.read,
    InputFormat.lfg: annotated.read,
}
_READERS_WITH_SETTINGS: dict[InputFormat, Callable[[Lines, str, Reading], Iterator[Sentence]]] = {
    InputFormat.columns: columns.read,
    InputFormat.slash: inline.read,
    InputFormat.pipe: inline.read,
    InputFormat.underscore: inline.read,
    InputFormat.inline: inline.read,
    InputFormat.stagged: inline.read,
    InputFormat.chunked: chunked.read,
    InputFormat.udf: delphin.read_udf,
    InputFormat.ace: delphin.read_ace,
}
AMID_MARKUP: Final = frozenset(
    InputFormat[name]
    for name in "conllu conllx columns slash pipe underscore inline stagged chunked tags penn ccgbank japanese".split()
)
"""The formats whose lines may stand between lines of XML or SGML."""


def reader_of(reading: Reading, segmenter: Segmenter | None) -> Callable[[Lines, str], Iterator[Sentence]]:
    """The function that reads `reading.format`, given a file's lines and its name. Only prose needs a segmenter."""
    if reading.format is InputFormat.prose:
        return lambda lines, name: prose.read(lines, name, segmenter)
    if reading.format in _READERS:
        return _READERS[reading.format]
    read = _READERS_WITH_SETTINGS[reading.format]
    return lambda lines, name: read(lines, name, reading)
