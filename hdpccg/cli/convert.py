"""`hdpccg convert`."""

from __future__ import annotations

from hdpccg.cli.config import ConvertConfig
from hdpccg.corpus.readers import read_sentences
from hdpccg.files import with_chosen_tags, write


def run(config: ConvertConfig) -> None:
    """`hdpccg.write` after `hdpccg.read`, except that text with no annotation needs `data.format=words`."""
    sentences = read_sentences(config.input, config.data)
    write(with_chosen_tags(sentences, config.data), config.output, config.format)
