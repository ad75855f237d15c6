"""The importable parser."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np
import torch

from hdpccg.chart.engine import Engine
from hdpccg.corpus.documents import Tokens, tagged_sentences
from hdpccg.corpus.writers import svg, text
from hdpccg.errors import InputError
from hdpccg.families import AnyDecoder, open_decoder
from hdpccg.grammar.derivations import Derivation
from hdpccg.induction.analyses import Analyses
from hdpccg.induction.decoding import Decoder

if TYPE_CHECKING:
    from hdpccg.supervised.analyses import ForestAnalyses

_MOST_PARSES = 1000


class Parse:
    """One analysis of one sentence. Every list has an entry for each token, punctuation included."""

    def __init__(
        self, tokens: Tokens, ranks: Sequence[Analyses | ForestAnalyses], sentence: int, rank: int = 0
    ) -> None:
        self._tokens, self._ranks, self._sentence, self._analyses = tokens, ranks, sentence, ranks[rank]

    @property
    def words(self) -> list[str]:
        return [word for word, _ in self._tokens]

    @property
    def tags(self) -> list[str]:
        return [tag for _, tag in self._tokens]

    @property
    def heads(self) -> list[int]:
        """Each token's head, counted from 1, with 0 for the root."""
        return self._analyses.heads(self._sentence)

    @property
    def categories(self) -> list[str]:
        return self._analyses.categories(self._sentence)

    @property
    def confidences(self) -> list[float] | None:
        """The probability of each token's category over all derivations, given `confidences=True`."""
        return self._analyses.confidences(self._sentence)

    @cached_property
    def derivation(self) -> Derivation | None:
        """None only for an empty sentence."""
        return self._analyses.derivation(self._sentence, self._tokens)

    @property
    def phrases(self) -> list[tuple[int, int, str]] | None:
        """A transfer model's Penn-style tree: each phrase's start, stop and label, inner ones first."""
        return None if isinstance(self._analyses, Analyses) else self._analyses.phrases(self._sentence)

    @property
    def log_prob(self) -> float:
        """The model's log score for this derivation; -inf if it is not complete."""
        return float(self._analyses.log_probs[self._sentence])

    @property
    def complete(self) -> bool:
        """False where the grammar has no derivation, and the tree is joined from fragments."""
        return self.log_prob > -inf

    @property
    def nbest(self) -> list[Parse]:
        """The sentence's best parses in order: as many as were asked for, or as exist."""
        ranked = [Parse(self._tokens, self._ranks, self._sentence, rank) for rank in range(len(self._ranks))]
        return ranked[:1] + [parse for parse in ranked[1:] if parse.complete]

    def __str__(self) -> str:
        """The derivation, drawn as text."""
        return "" if self.derivation is None else text.draw(self.derivation)

    def _repr_html_(self) -> str:
        """Jupyter shows the derivation under its dependency arcs."""
        return f'<div style="overflow-x:auto">{svg.draw(self.words, self.tags, self.heads, self.derivation)}</div>'

    def __repr__(self) -> str:
        return (
            f"Parse(words={self.words}, heads={self.heads}, categories={self.categories}, "
            f"log_prob={self.log_prob:.4f}, complete={self.complete})"
        )


class Parser:
    """A trained parser; `Parser.load` makes one. It holds no global state and may be shared by threads."""

    def __init__(self, decoder: AnyDecoder) -> None:
        self._decoder = decoder

    @classmethod
    def load(
        cls,
        checkpoint: str | os.PathLike[str],
        device: str | torch.device = "auto",
        *,
        backend: str = "auto",
        memory_mb: int = 1024,
        beam: float = 1.0,
    ) -> Parser:
        """Open the model in a run folder. `beam` scales the search of one that was learned from a treebank."""
        return cls(open_decoder(checkpoint, Engine.choose(device, backend, memory_mb), beam))

    @property
    def lexicon(self) -> dict[str, list[tuple[str, float]]]:
        """Each tag's categories, with their shares of its tokens in training, commonest first.

        A model that reads no tags lists its commonest words instead.
        """
        if isinstance(self._decoder, Decoder):
            return self._decoder.model.lexicon()
        return self._decoder.model.profile.shares()

    @property
    def categories(self) -> list[str]:
        """The grammar's lexical categories."""
        if isinstance(self._decoder, Decoder):
            return list(map(str, self._decoder.model.grammar.lexical_categories))
        return list(self._decoder.model.grammar.entries)

    def parse(
        self, sentences: Iterable[Iterable[tuple[str, str]]] | Any, *, nbest: int = 1, confidences: bool = False
    ) -> list[Parse]:
        """The best parse of each sentence, in order. Pass many at once: they are parsed in batches.

        Args:
            sentences: lists of (word, tag) pairs, or Stanza or spaCy documents. A model that reads no tags
                also takes lists of words.
            nbest: how many parses each result's `nbest` may hold.
            confidences: whether to compute each result's `confidences`, which takes an outside pass.
        """
        _check_nbest(nbest)
        if not isinstance(self._decoder, Decoder):
            tagged = tagged_sentences(sentences, frozenset(self._decoder.model.profile.tags) or None)
            return _parses(tagged, self._decoder.decode(tagged, nbest, confidences))
        vocabulary = self._decoder.model.vocabulary
        tagged = tagged_sentences(sentences, vocabulary.tagset)
        types = vocabulary.types_of(chain.from_iterable(tagged))
        lengths = np.array(list(map(len, tagged)), np.int64)
        return _parses(tagged, self._decoder.decode(types, lengths, nbest, confidences))

    def decode(
        self,
        sentences: Any,
        scores: Sequence[Any],
        categories: Sequence[str] | None = None,
        *,
        rule_weight: float = 0.1,
        nbest: int = 1,
    ) -> list[Parse]:
        """Parse with your own supertagger's scores, and the grammar of a model that was learned from a treebank.

        Args:
            sentences: lists of words, or what `parse` takes.
            scores: for each sentence, an array or tensor [word, category] of log scores; -inf forbids.
            categories: the category of each column; `self.categories` if not given.
            rule_weight: a derivation scores the sum of its categories' scores, plus this times the log
                probability of its rules.
            nbest: how many parses each result's `nbest` may hold.
        """
        _check_nbest(nbest)
        if isinstance(self._decoder, Decoder):
            raise InputError("decode needs a model that was learned from a treebank; for this one, see CCGDistribution")
        from hdpccg.supervised.supplied import decode_supplied

        tokens = tagged_sentences(sentences, None)
        return _parses(tokens, decode_supplied(self._decoder, tokens, scores, categories, rule_weight, nbest))


def _check_nbest(nbest: int) -> None:
    if not isinstance(nbest, int) or not 1 <= nbest <= _MOST_PARSES:
        raise InputError(f"nbest={nbest} must be a whole number from 1 to {_MOST_PARSES}")


def _parses(sentences: Sequence[Tokens], ranks: Sequence[Analyses | ForestAnalyses]) -> list[Parse]:
    return [Parse(tokens, ranks, sentence) for sentence, tokens in enumerate(sentences)]
