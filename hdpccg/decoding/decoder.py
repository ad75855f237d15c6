"""The interface between `Parser` and a trained model of any family."""

from __future__ import annotations

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Container, Sequence
from typing import Any, TypeAlias

from hdpccg.corpus.documents import as_iterable, tagged_sentences
from hdpccg.corpus.readers.detect import TAGGER_NEEDED
from hdpccg.corpus.sentence import MAX_WORDS, Sentence, Tokens
from hdpccg.corpus.settings import Reading, TagColumn
from hdpccg.corpus.tagging import SAMPLE_SIZE
from hdpccg.decoding.analyses import Analyses
from hdpccg.decoding.parse import Parse
from hdpccg.decoding.spaces import around_spaces
from hdpccg.errors import InputError

Lexicon: TypeAlias = dict[str, list[tuple[str, float]]]
"""For each tag or word, its categories with their shares of its tokens, commonest first."""

_MOST_PARSES = 1000
_SHOWN_TAGS = 12

log = logging.getLogger(__name__)


class Decoder(ABC):
    """Parses with one trained model. It must be safe to share among threads.

    A family implements `analyse`, `lexicon` and `tags`. The other methods have defaults that suit most models.
    """

    @abstractmethod
    def analyse(self, sentences: Sequence[Tokens], nbest: int, confidences: bool) -> Sequence[Analyses]:
        """The best analysis of each sentence, then the second best, and so on, for at most `nbest` ranks.

        Sentences may be empty, too long or full of unknown tags. None of that is an error: the first rank has a tree
        for every one, if only an incomplete one.
        """

    @abstractmethod
    def lexicon(self) -> Lexicon:
        """What the model has learned, for a person to read."""

    @abstractmethod
    def tags(self) -> Collection[str]:
        """The part-of-speech tags that the model was trained on. Empty if it reads words alone."""

    def needs_tags(self) -> bool:
        """Whether a sentence must be tagged before it is parsed."""
        return bool(self.tags())

    def categories(self) -> list[str]:
        """The grammar's lexical categories."""
        return sorted({category for shares in self.lexicon().values() for category, _ in shares})

    def analyse_supplied(
        self,
        sentences: Sequence[Tokens],
        scores: Sequence[Any],
        categories: Sequence[str] | None,
        rule_weight: float,
        nbest: int,
    ) -> Sequence[Analyses]:
        """As `analyse`, with someone else's scores for the categories. `Parser.decode` explains the arguments."""
        raise InputError("decode needs a model that was learned from a treebank; for this one, see CCGDistribution")

    def accepted_tags(self) -> Container[str] | None:
        """The tags by which to choose between a tagger's coarse and fine ones, or None if the model reads none."""
        return frozenset(self.tags()) or None

    def token_reader(self, sample: Sequence[Sentence], reading: Reading) -> Callable[[Sentence], Tokens]:
        """A function that gives a sentence's tokens, with the column of tags that the model knows best in `sample`."""
        known = frozenset(self.tags())
        if self.needs_tags() and not any(sentence.is_tagged for sentence in sample):
            cause = f"the model was trained with tags, as data.tags=ignore would not be; {TAGGER_NEEDED}"
            raise sample[0].error(0, cause)

        def count_known(read: Callable[[Sentence], Tokens]) -> int:
            return sum(tag in known for sentence in sample for _, tag in read(sentence))

        readers = {
            TagColumn.auto: (_with_coarse_tags, _with_fine_tags),
            TagColumn.upos: (_with_coarse_tags,),
            TagColumn.xpos: (_with_fine_tags,),
        }[reading.tag_column]
        best = max(readers, key=count_known)
        in_own_tags = self.tag_translator(list(map(best, sample)))
        return lambda sentence: in_own_tags(best(sentence))

    def tag_translator(self, sample: Sequence[Tokens]) -> Callable[[Tokens], Tokens]:
        """A function that puts tags like those of `sample` into the model's terms. Here it can only warn."""
        known = self.accepted_tags()
        tags = [tag for tokens in sample for _, tag in tokens]
        if known is not None and sum(tag in known for tag in tags) < len(tags) / 2:
            shown = " ".join(sorted(self.tags())[:_SHOWN_TAGS])
            log.warning("most of these tags are not the model's, which are %s ...", shown)
        return lambda tokens: tokens

    def unseen_tags(self, tokens: Tokens) -> list[str]:
        """Those of a sentence's tags that leave their words without any category."""
        return []

    def length_warning(self, tokens: Tokens) -> str | None:
        """What to tell the user if the sentence is too long to get a whole derivation."""
        if len(tokens) <= MAX_WORDS:
            return None
        return f"a sentence of {len(tokens)} words gets fragments; the limit is {MAX_WORDS}"

    def parse(self, given: Any, nbest: int = 1, confidences: bool = False) -> list[Parse]:
        """The best parse of each sentence, in any of the forms that `Parser.parse` takes."""
        check_nbest(nbest)
        items = given if isinstance(given, str) else list(as_iterable(given))
        if items and all(isinstance(item, Sentence) for item in items):
            sources: Any = items
            sentences = list(map(self.token_reader(sources[:SAMPLE_SIZE], Reading()), sources))
            return self.parse_tokens(sentences, nbest, confidences, sources)
        sentences = tagged_sentences(items, self.accepted_tags())
        return self.parse_tokens(list(map(self.tag_translator(sentences[:SAMPLE_SIZE]), sentences)), nbest, confidences)

    def parse_tokens(
        self, sentences: Sequence[Tokens], nbest: int, confidences: bool, sources: Sequence[Sentence] | None = None
    ) -> list[Parse]:
        """The best parse of each sentence whose tags are the model's. `sources` are the same as they were read."""
        ranks = around_spaces(lambda seen: self.analyse(seen, nbest, confidences), sentences)
        return parses_of(sentences, ranks, sources)


def _with_coarse_tags(sentence: Sentence) -> Tokens:
    return sentence.tokens


def _with_fine_tags(sentence: Sentence) -> Tokens:
    return list(zip(sentence.words, sentence.fine_tags or sentence.tags, strict=True))


def check_nbest(nbest: int) -> None:
    """Raise an `InputError` unless this many parses can be asked for."""
    if not isinstance(nbest, int) or not 1 <= nbest <= _MOST_PARSES:
        raise InputError(f"nbest={nbest} must be a whole number from 1 to {_MOST_PARSES}")


def parses_of(
    sentences: Sequence[Tokens], ranks: Sequence[Analyses], sources: Sequence[Sentence] | None = None
) -> list[Parse]:
    """The best `Parse` of each sentence. `sources` are the same sentences as they were read, if they were."""
    return [
        Parse(tokens, ranks, position, source=sources[position] if sources else None)
        for position, tokens in enumerate(sentences)
    ]
