"""`hdpccg words`."""

from __future__ import annotations

from pathlib import Path

from hdpccg.cli.config import WordsConfig
from hdpccg.corpus.output import write_text
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.word_list import ProseByRule, word_list_to_fill_in
from hdpccg.errors import InputError


def run(config: WordsConfig) -> None:
    """Write a word list for `data.word_list`, split as training will split the same text."""
    if config.output is not None and Path(config.output).expanduser().is_file() and not config.overwrite:
        raise InputError(f"{config.output} exists, and may have been filled in; to replace it, set overwrite=true")
    sentences = read_sentences(config.input, config.data, needs_tags=False, model=ProseByRule())
    write_text(word_list_to_fill_in(sentences, config.count), config.output)
