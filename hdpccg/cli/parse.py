"""`hdpccg parse`: a stream of sentences in, a stream of parses out."""

from __future__ import annotations

from hdpccg.cli.config import ParseConfig
from hdpccg.cli.process import prepare_process
from hdpccg.corpus.readers import read_sentences
from hdpccg.decoding.streaming import parse_stream
from hdpccg.files import write
from hdpccg.models.registry import open_decoder
from hdpccg.runs.threads import using_threads
from hdpccg.training.loop import choose_engine


def run(config: ParseConfig) -> None:
    """Parse as `Parser.parse` does, but a chunk at a time, so that the input may be of any size."""
    prepare_process()
    with using_threads(config.threads):
        decoder = open_decoder(config.checkpoint, "parse", choose_engine(config), config.beam)
        sentences = read_sentences(config.input, config.data, needs_tags=bool(decoder.tags()))
        parses = parse_stream(decoder, sentences, config.data, config.nbest, config.confidences)
        write(parses, config.output, config.format)
