"""`hdpccg order`: a stream of bags in, a stream of sentences out."""

from __future__ import annotations

from hdpccg.chart.engine import Engine
from hdpccg.cli.config import OrderConfig
from hdpccg.cli.process import prepare_process
from hdpccg.corpus.readers import read_sentences
from hdpccg.files import write
from hdpccg.models.registry import open_decoder
from hdpccg.runs.threads import using_threads


def run(config: OrderConfig) -> None:
    """Order as `Orderer.order` does, but a chunk at a time, so that the input may be of any size."""
    prepare_process()
    with using_threads(config.threads):
        decoder = open_decoder(config.checkpoint, "order", Engine.choose("cpu", "torch"))
        sentences = read_sentences(config.input, config.data, needs_tags=False)
        orderings = decoder.order_stream(
            sentences, config.constraints, config.inflect, config.expansions, config.seconds
        )
        write(orderings, config.output, config.format)
