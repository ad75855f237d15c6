"""`hdpccg convert`."""

from __future__ import annotations

from collections.abc import Iterator

from hdpccg.cli.config import ConvertConfig
from hdpccg.cli.console import write_result
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.reconstructed import with_derivations
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.settings import TagColumn
from hdpccg.corpus.writers import WRITERS

_NEEDING_DERIVATIONS = ("auto", "parg", "text", "latex")
_WITH_HEADS = ("conllu", "conllx", "columns", "svg")


def run(config: ConvertConfig) -> None:
    def sentences() -> Iterator[Sentence]:
        given = read_sentences(config.input, config.data)
        for sentence in with_derivations(given) if config.format in _NEEDING_DERIVATIONS else given:
            is_from_treebank = sentence.heads is None and sentence.complete is None
            if config.format in _WITH_HEADS and is_from_treebank and sentence.derivation is not None:
                sentence.heads = list(map(str, sentence.derivation.heads()))
            if config.data.tag_column is TagColumn.xpos and sentence.fine_tags:
                sentence.tags = sentence.fine_tags
            yield sentence

    write_result(WRITERS[config.format](sentences()), config.output)
