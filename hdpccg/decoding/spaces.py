"""Keeps tokens of white space, which spaCy makes, from the models, and puts them back into the parses.

No model has seen such a token. Taken for a word, it would need a category, and would change those around it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain, compress
from operator import itemgetter
from typing import Any, TypeVar

from hdpccg.corpus.sentence import BLANK, Phrase, Tokens, TokensWithFeatures
from hdpccg.decoding.analyses import Analyses
from hdpccg.grammar.categories import PUNCTUATION
from hdpccg.grammar.combinators import Combinator
from hdpccg.grammar.derivations import Derivation

T = TypeVar("T")


def seen_tokens(tokens: Tokens) -> list[bool]:
    """Which tokens a model is to see. A sentence of nothing but white space is left as it is."""
    is_word = [not (isinstance(word, str) and word.isspace()) for word, _ in tokens]
    return is_word if any(is_word) else [True] * len(tokens)


def around_spaces(
    analyse: Callable[[Sequence[Tokens]], Sequence[Analyses]], sentences: Sequence[Tokens]
) -> Sequence[Analyses]:
    """What `analyse` makes of the sentences without their white space, with that added as punctuation."""
    if not any(str(word).isspace() for word in set(map(itemgetter(0), chain.from_iterable(sentences)))):
        return analyse(sentences)
    return [_WithSpaces(each, sentences) for each in analyse(list(map(_without_spaces, sentences)))]


def rows_of_seen_tokens(scores: Sequence[Any], sentences: Sequence[Tokens]) -> Sequence[Any]:
    """A supertagger's scores without the rows of white space. Any that do not fit are left for the model to refuse."""
    seen = list(map(seen_tokens, sentences))
    if all(map(all, seen)) or len(scores) != len(seen):
        return scores
    kept = []
    for rows, is_seen in zip(scores, seen, strict=True):
        if len(rows) == len(is_seen):
            rows = list(compress(rows, is_seen)) if isinstance(rows, list | tuple) else rows[is_seen]
        kept.append(rows)
    return kept


def _without_spaces(tokens: Tokens) -> Tokens:
    is_seen = seen_tokens(tokens)
    if isinstance(tokens, TokensWithFeatures):
        return TokensWithFeatures(compress(tokens, is_seen), list(compress(tokens.features, is_seen)))
    return list(compress(tokens, is_seen))


class _WithSpaces(Analyses):
    """Each space depends on the word before it, or on the first word if there is none."""

    def __init__(self, inner: Analyses, sentences: Sequence[Tokens]) -> None:
        super().__init__(sentences, inner.formalism)
        self._inner = inner
        self.log_probs = inner.log_probs

    def _places(self, sentence: int) -> list[int]:
        """Where each token that the model saw stands among all."""
        tokens = self.sentences[sentence]
        return list(compress(range(len(tokens)), seen_tokens(tokens)))

    def _spread(self, sentence: int, values: Sequence[T], for_spaces: T) -> list[T]:
        by_place = dict(zip(self._places(sentence), values, strict=True))
        return [by_place.get(place, for_spaces) for place in range(len(self.sentences[sentence]))]

    def heads(self, sentence: int) -> list[int]:
        places = self._places(sentence)
        numbers = [0, *(place + 1 for place in places)]
        own_heads = dict(zip(places, self._inner.heads(sentence), strict=True))
        heads = []
        host = places[0] if places else 0
        for place in range(len(self.sentences[sentence])):
            host = place if place in own_heads else host
            heads.append(numbers[own_heads[place]] if place == host else host + 1)
        return heads

    def own_tags(self, sentence: int) -> list[tuple[str, str]] | None:
        tags = self._inner.own_tags(sentence)
        return tags and self._spread(sentence, tags, (BLANK, BLANK))

    def labels(self, sentence: int) -> list[str]:
        return self._spread(sentence, self._inner.labels(sentence), "punct")

    def categories(self, sentence: int) -> list[str]:
        return self._spread(sentence, self._inner.categories(sentence), str(PUNCTUATION))

    def confidences(self, sentence: int) -> list[float] | None:
        confidences = self._inner.confidences(sentence)
        return confidences and self._spread(sentence, confidences, 1.0)

    def phrases(self, sentence: int) -> list[Phrase] | None:
        places = self._places(sentence)
        phrases = self._inner.phrases(sentence)
        return phrases and [(places[start], places[stop - 1] + 1, label) for start, stop, label in phrases]

    def build_derivation(self, sentence: int) -> Derivation:
        tree = self._inner.derivation(sentence)
        assert tree is not None, "only an empty sentence has none"
        marks = [Derivation(PUNCTUATION, word=word, tag=tag) for word, tag in self.sentences[sentence]]
        places = [*self._places(sentence), len(marks)]

        def with_spaces(leaf: Derivation, position: int) -> Derivation:
            node = leaf
            for space in marks[places[position] + 1 : places[position + 1]]:
                node = Derivation(leaf.category, (node, space), Combinator.RIGHT_PUNCTUATION, head=0)
            for space in reversed(marks[: places[0]] if position == 0 else ()):
                node = Derivation(leaf.category, (space, node), Combinator.LEFT_PUNCTUATION, head=1)
            return node

        return tree.fold(with_spaces, lambda node, children: replace(node, children=tuple(children)))
