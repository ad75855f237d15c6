"""Writes sentences in any supported format, as a stream of text."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from enum import StrEnum
from functools import partial

from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.writers import auto, boxer, conll, jigg, jsonl, latex, lfg, parg, penn, plain, svg, text, udf

OutputFormat = StrEnum(
    "OutputFormat",
    "conllu conllx auto penn jsonl text latex svg columns slash pipe tags parg stagged words udf phrases lfg triples "
    "jigg prolog",
)

WRITERS: dict[str, Callable[[Iterable[Sentence]], Iterator[str]]] = {
    "conllu": conll.write_conllu,
    "conllx": conll.write_conllx,
    "auto": auto.write,
    "jigg": jigg.write,
    "prolog": boxer.write,
    "penn": penn.write,
    "phrases": penn.write_phrases,
    "lfg": lfg.write_brackets,
    "triples": lfg.write_triples,
    "jsonl": jsonl.write,
    "text": text.write,
    "latex": latex.write,
    "svg": svg.write,
    "columns": plain.write_columns,
    "slash": partial(plain.write_inline, separator="/"),
    "pipe": partial(plain.write_inline, separator="|"),
    "tags": plain.write_tags,
    "udf": udf.write,
    "parg": parg.write,
    "stagged": plain.write_stagged,
    "words": plain.write_words,
}
WITH_DERIVATION = frozenset("auto jigg prolog penn jsonl text latex svg parg udf lfg triples".split())
