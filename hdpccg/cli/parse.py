"""`hdpccg parse`: a stream of sentences in, a stream of records out."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from hdpccg.cli.config import ParseConfig
from hdpccg.cli.console import write_result
from hdpccg.cli.machine import start_engine
from hdpccg.corpus.packed import MAX_WORDS
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.tagging import Tagging, UnknownTagset, detect_tagging, sampled
from hdpccg.corpus.tagsets import load_tagset
from hdpccg.corpus.writers import WITH_DERIVATION, WRITERS
from hdpccg.errors import InputError
from hdpccg.induction.decoding import Decoder
from hdpccg.induction.storage import from_stored
from hdpccg.parser import Parser
from hdpccg.runs.model_files import read_model

_TOKENS_AT_ONCE = 50_000

log = logging.getLogger(__name__)


def run(config: ParseConfig) -> None:
    decoder = Decoder(from_stored(read_model(Path(config.checkpoint).expanduser())), start_engine(config))
    given, own = config.data.tagset, decoder.model.vocabulary.tagset.name
    if given and load_tagset(given, config.data.encoding).name != own:
        raise InputError(f"data.tagset={given}, but the model was trained on '{own}' tags, and keeps its own tagset")
    write_result(
        WRITERS[config.format](_parsed(read_sentences(config.input, config.data), decoder, config)), config.output
    )


def _chunks(sentences: Iterator[Sentence]) -> Iterator[list[Sentence]]:
    chunk, tokens = [], 0
    for sentence in sentences:
        chunk.append(sentence)
        tokens += len(sentence.words)
        if tokens >= _TOKENS_AT_ONCE:
            yield chunk
            chunk, tokens = [], 0
    if chunk:
        yield chunk


def _parsed(sentences: Iterator[Sentence], decoder: Decoder, config: ParseConfig) -> Iterator[Sentence]:
    parser, vocabulary = Parser(decoder), decoder.model.vocabulary
    sample, sentences = sampled(sentences)
    try:
        tagging = detect_tagging(sample, vocabulary.tagset, config.data.tag_column)
    except UnknownTagset as error:
        log.warning("%s. Is this the model for this text?", error)
        tagging = Tagging(vocabulary.tagset, fine=config.data.tag_column == "xpos")
    total, incomplete, unseen = 0, 0, Counter[str]()
    for chunk in _chunks(sentences):
        tagged = list(map(tagging.tokens, chunk))
        for sentence, best in zip(
            chunk, parser.parse(tagged, nbest=config.nbest, confidences=config.confidences), strict=True
        ):
            total += 1
            if not best.complete:
                incomplete += 1
                types = vocabulary.types_of(zip(best.words, best.tags, strict=True)).tolist()
                unseen.update(tag for tag, each in zip(best.tags, types, strict=True) if each == len(vocabulary))
                if (words := sum(each >= 0 for each in types)) > MAX_WORDS:
                    log.warning(
                        "%s: a sentence of %d words gets a flat tree; the limit is %d", sentence.place, words, MAX_WORDS
                    )
            for rank, parse in enumerate(best.nbest if config.nbest > 1 else [best], 1):
                yield replace(
                    sentence,
                    heads=list(map(str, parse.heads)),
                    categories=parse.categories,
                    derivation=parse.derivation if config.format in WITH_DERIVATION else None,
                    confidences=parse.confidences,
                    log_prob=parse.log_prob,
                    complete=parse.complete,
                    rank=rank if config.nbest > 1 else None,
                )
    if unseen:
        log.warning(
            "tags not seen in training: %s", ", ".join(f"{tag} ({count})" for tag, count in unseen.most_common(20))
        )
    log.info(
        "Parsed %s sentences; %s have no full derivation and are marked incomplete.", f"{total:,}", f"{incomplete:,}"
    )
