"""`hdpccg convert`."""

from __future__ import annotations

from collections.abc import Iterator

from hdpccg.cli.config import ConvertConfig
from hdpccg.cli.console import write_result
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.settings import TagColumn
from hdpccg.corpus.writers import WRITERS


def run(config: ConvertConfig) -> None:
    def sentences() -> Iterator[Sentence]:
        for sentence in read_sentences(config.input, config.data):
            if config.data.tag_column is TagColumn.xpos and sentence.fine_tags:
                sentence.tags = sentence.fine_tags
            yield sentence

    write_result(WRITERS[config.format](sentences()), config.output)
