"""`hdpccg parse`: a stream of sentences in, a stream of parses out."""

from __future__ import annotations

import logging
import sys

from hdpccg.cli.config import ParseConfig
from hdpccg.cli.process import prepare_process
from hdpccg.corpus.paths import STANDARD_STREAM
from hdpccg.corpus.readers import read_sentences
from hdpccg.decoding.streaming import parse_stream
from hdpccg.files import write
from hdpccg.front_end.model import FrontEnd
from hdpccg.models.registry import open_model
from hdpccg.runs.threads import using_threads
from hdpccg.training.loop import choose_engine

log = logging.getLogger(__name__)


def run(config: ParseConfig) -> None:
    """Parse as `Parser.parse` does, but a chunk at a time, so that the input may be of any size."""
    if config.input == STANDARD_STREAM and sys.stdin.isatty():
        log.info("Reading from the keyboard, until Ctrl-D. For a file, give input=PATH.")
    prepare_process()
    with using_threads(config.threads):
        family, stored = open_model(config.checkpoint, "parse")
        decoder = family.decoder(stored, choose_engine(family, config), config.beam)
        front_end = FrontEnd.of(stored)
        needs_tags = decoder.needs_tags() and not front_end.tags
        sentences = front_end.tagged(read_sentences(config.input, config.data, needs_tags, front_end))
        parses = parse_stream(decoder, sentences, config.data, config.nbest, config.confidences)
        write(parses, config.output, config.format)
