"""Parses a stream of any length in constant memory, and says at the end how it went."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterator

from hdpccg.corpus.batching import chunks
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.settings import Reading
from hdpccg.corpus.tagging import sampled
from hdpccg.decoding.decoder import Decoder, check_nbest
from hdpccg.decoding.parse import Parse

_TOKENS_AT_ONCE = 50_000  # enough to fill the batches of every length, in a few megabytes
_SHOWN_TAGS = 20

log = logging.getLogger(__name__)


def parse_stream(
    decoder: Decoder, sentences: Iterator[Sentence], reading: Reading, nbest: int, confidences: bool
) -> Iterator[Parse]:
    """Each sentence's n-best list in turn. The column of tags is chosen once, from the first sentences."""
    check_nbest(nbest)
    sample, sentences = sampled(sentences)
    tokens_of = decoder.token_reader(sample, reading)
    total = 0
    incomplete = 0
    unseen_tags: Counter[str] = Counter()
    for sources in chunks(sentences, _TOKENS_AT_ONCE):
        batch = list(map(tokens_of, sources))
        parses = decoder.parse_tokens(batch, nbest, confidences, sources)
        total += len(parses)
        for source, tokens, best in zip(sources, batch, parses, strict=True):
            if not best.complete:
                incomplete += 1
                unseen_tags.update(decoder.unseen_tags(tokens))
                if warning := decoder.length_warning(tokens):
                    log.warning("%s: %s", source.place, warning)
            yield from best.nbest if nbest > 1 else [best]
    if unseen_tags:
        listed = ", ".join(f"{tag} ({count})" for tag, count in unseen_tags.most_common(_SHOWN_TAGS))
        log.warning("tags not seen in training: %s", listed)
    log.info(f"Parsed {total:,} sentences; {incomplete:,} have no full derivation and are marked incomplete.")
