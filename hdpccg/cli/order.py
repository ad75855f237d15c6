"""`hdpccg order`: a stream of bags in, a stream of sentences out."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace

from hdpccg.cli.config import Constraints, Inflect, OrderConfig
from hdpccg.cli.console import write_result
from hdpccg.cli.machine import use_threads
from hdpccg.corpus.batching import chunks
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.corpus.tagging import sampled
from hdpccg.corpus.writers import WRITERS, OutputFormat
from hdpccg.orderer import Orderer, Ordering, open_model
from hdpccg.ordering.bags import Contradiction, Word, check, keeping, words_of
from hdpccg.ordering.inflection import Inflector

_TOKENS_AT_ONCE = 10_000
_UNINFLECTED = 0.04  # the share of the words that must look like bare lemmas

log = logging.getLogger(__name__)


def run(config: OrderConfig) -> None:
    use_threads(config.threads)
    write_result(WRITERS[config.format](_ordered(config)), config.output)


def _ordered(config: OrderConfig) -> Iterator[Sentence]:
    model = open_model(config.checkpoint)
    sample, sentences = sampled(read_sentences(config.input, config.data, needs_tags=False))
    inflects = _are_lemmas(sample, model.inflector) if config.inflect is Inflect.auto else config.inflect is Inflect.all
    orderer, total, joined = Orderer(model), 0, 0
    for chunk in chunks(sentences, _TOKENS_AT_ONCE):
        bags = [bag_of(sentence, config.constraints, inflects) for sentence in chunk]
        orderings = orderer.order(bags, expansions=config.expansions, seconds=config.seconds)
        total, joined = total + len(chunk), joined + sum(not each.complete for each in orderings)
        for sentence, ordering in zip(chunk, orderings, strict=True):
            yield _as_sentence(sentence, ordering, config.format)
    log.info(f"Ordered {total:,} sentences; {joined:,} of them were finished by joining phrases greedily.")


def _are_lemmas(sample: Sequence[Sentence], inflector: Inflector) -> bool:
    """The Surface Realisation task has lemmas where the forms would be, and nothing where the lemmas would."""
    words = [word for sentence in sample for word in words_of(sentence)]
    if any(word.lemma for word in words) or sum(map(inflector.would_change, words)) <= _UNINFLECTED * len(words):
        return False
    log.info("The words look like lemmas, so they will be inflected; inflect=none would leave them as they are.")
    return True


def bag_of(sentence: Sentence, constraints: Constraints, inflects: bool) -> list[Word]:
    """A word that has a lemma and no form is inflected in any case."""
    bag = [
        replace(word, form=None, lemma=word.lemma or word.form)
        if inflects or (word.form == BLANK and word.lemma)
        else replace(word, lemma=None, features=None)
        for word in words_of(sentence, with_heads=constraints is Constraints.tree)
    ]
    bag = keeping(bag, lambda: constraints is not Constraints.none, lambda: True)
    try:
        check(bag)
    except Contradiction as error:
        raise sentence.error(error.word, str(error)) from None
    return bag


def _as_sentence(given: Sentence, ordering: Ordering, form: OutputFormat) -> Sentence:
    if form is OutputFormat.words:  # a word with a space in it still belongs on its sentence's line
        words = [part for word in ordering.words for part in word.split(" ")]
        return Sentence(words, [BLANK] * len(words), given.source, given.lines)
    sentence = Sentence(ordering.words, ordering.tags, given.source, given.lines)
    if ordering.derivation is not None:
        sentence = Sentence.of_derivation(ordering.derivation, given.source, given.lines[0])
    return replace(sentence, heads=list(map(str, ordering.heads)), complete=ordering.complete)
