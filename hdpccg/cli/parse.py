"""`hdpccg parse`: a stream of sentences in, a stream of records out."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from hdpccg.cli.config import ParseConfig
from hdpccg.cli.console import write_result
from hdpccg.cli.machine import start_engine
from hdpccg.corpus.batching import chunks
from hdpccg.corpus.documents import Tokens
from hdpccg.corpus.packed import MAX_WORDS
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.readers.detect import TAGGER_NEEDED
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.settings import Reading, TagColumn
from hdpccg.corpus.tagging import Tagging, UnknownTagset, detect_tagging, sampled
from hdpccg.corpus.tagsets import load_tagset
from hdpccg.corpus.writers import WITH_DERIVATION, WRITERS
from hdpccg.errors import InputError
from hdpccg.families import AnyDecoder, open_decoder
from hdpccg.induction.decoding import Decoder
from hdpccg.parser import Parse, Parser

_TOKENS_AT_ONCE = 50_000

log = logging.getLogger(__name__)


def run(config: ParseConfig) -> None:
    decoder = open_decoder(config.checkpoint, start_engine(config), config.beam)
    needs_tags = isinstance(decoder, Decoder) or bool(decoder.model.profile.tags)
    sentences = read_sentences(config.input, config.data, needs_tags)
    write_result(WRITERS[config.format](_parsed(sentences, decoder, config)), config.output)


def with_parse(sentence: Sentence, parse: Parse, formalism: str, with_derivation: bool = True) -> Sentence:
    """The sentence with a parse in place of whatever analysis it had."""
    return replace(
        sentence,
        heads=list(map(str, parse.heads)),
        categories=parse.categories,
        derivation=parse.derivation if with_derivation else None,
        confidences=parse.confidences,
        log_prob=parse.log_prob,
        complete=parse.complete,
        rank=None,
        formalism=formalism,
        reconstructed=False,
        dependencies=None,
        phrases=parse.phrases or (),
    )


def token_reader(decoder: AnyDecoder, sample: Sequence[Sentence], data: Reading) -> Callable[[Sentence], Tokens]:
    """Picks the column of tags that the model knows best."""
    if isinstance(decoder, Decoder):
        tagset = decoder.model.vocabulary.tagset
        if data.tagset and load_tagset(data.tagset, data.encoding).name != tagset.name:
            raise InputError(
                f"data.tagset={data.tagset}, but the model was trained on '{tagset.name}' tags, and keeps that tagset"
            )
        try:
            return detect_tagging(sample, tagset, data.tag_column).tokens
        except UnknownTagset as error:
            log.warning("%s. Is this the model for this text?", error)
            return Tagging(tagset, fine=data.tag_column is TagColumn.xpos).tokens
    known = frozenset(decoder.model.profile.tags)
    if known and not any(sentence.is_tagged for sentence in sample):
        raise sample[0].error(0, f"the model was trained with tags, as data.tags=ignore would not be; {TAGGER_NEEDED}")
    coarse, fine = (sum(tag in known for each in sample for tag in _tags(each, is_fine)) for is_fine in (False, True))
    is_fine = fine > coarse if data.tag_column is TagColumn.auto else data.tag_column is TagColumn.xpos
    if known and 2 * (fine if is_fine else coarse) < sum(len(each.words) for each in sample):
        log.warning("most of these tags are not the model's, which are %s ...", " ".join(sorted(known)[:12]))
    return lambda sentence: list(zip(sentence.words, _tags(sentence, is_fine), strict=True))


def _tags(sentence: Sentence, is_fine: bool) -> list[str]:
    return sentence.fine_tags if is_fine and sentence.fine_tags else sentence.tags


def _parsed(sentences: Iterator[Sentence], decoder: AnyDecoder, config: ParseConfig) -> Iterator[Sentence]:
    sample, sentences = sampled(sentences)
    parser, tokens_of = Parser(decoder), token_reader(decoder, sample, config.data)
    formalism = "ccg" if isinstance(decoder, Decoder) else decoder.model.profile.formalism
    total, incomplete, unseen = 0, 0, Counter[str]()
    for chunk in chunks(sentences, _TOKENS_AT_ONCE):
        parses = parser.parse(list(map(tokens_of, chunk)), nbest=config.nbest, confidences=config.confidences)
        for sentence, best in zip(chunk, parses, strict=True):
            total += 1
            if not best.complete:
                incomplete += 1
                _explain_failure(sentence, best, decoder, unseen)
            for rank, parse in enumerate(best.nbest if config.nbest > 1 else [best], 1):
                parsed = with_parse(sentence, parse, formalism, config.format in WITH_DERIVATION)
                parsed.rank = rank if config.nbest > 1 else None
                yield parsed
    if unseen:
        log.warning(
            "tags not seen in training: %s", ", ".join(f"{tag} ({count})" for tag, count in unseen.most_common(20))
        )
    log.info(
        "Parsed %s sentences; %s have no full derivation and are marked incomplete.", f"{total:,}", f"{incomplete:,}"
    )


def _explain_failure(sentence: Sentence, parse: Parse, decoder: AnyDecoder, unseen: Counter[str]) -> None:
    words, result = len(sentence.words), "fragments"
    if isinstance(decoder, Decoder):
        vocabulary = decoder.model.vocabulary
        types = vocabulary.types_of(zip(parse.words, parse.tags, strict=True)).tolist()
        unseen.update(tag for tag, each in zip(parse.tags, types, strict=True) if each == len(vocabulary))
        words, result = sum(each >= 0 for each in types), "a flat tree"
    if words > MAX_WORDS:
        log.warning("%s: a sentence of %d words gets %s; the limit is %d", sentence.place, words, result, MAX_WORDS)
