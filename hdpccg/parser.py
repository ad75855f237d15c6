"""The importable parser."""

from __future__ import annotations

import io
import os
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import torch

from hdpccg.chart.engine import Engine
from hdpccg.corpus.documents import as_iterable, lacks_tags, tagged_sentences
from hdpccg.corpus.prose.segmentation import sentences_of_prose
from hdpccg.corpus.readers.detect import TAGGER_NEEDED
from hdpccg.corpus.sentence import Sentence
from hdpccg.decoding.decoder import Decoder, check_nbest, parses_of
from hdpccg.decoding.parse import Parse
from hdpccg.decoding.sources import as_sentences
from hdpccg.decoding.spaces import around_spaces, rows_of_seen_tokens
from hdpccg.errors import InputError
from hdpccg.front_end.model import FrontEnd
from hdpccg.models.registry import open_model
from hdpccg.runs.folder import RunHistory
from hdpccg.runs.model_files import StoredModel
from hdpccg.saving import Saveable


class Parser(Saveable):
    r"""A trained parser of any family. `hdpccg.train` and `Parser.load` make one.

    It holds no global state and may be shared by threads. It parses in batches, on `torch.get_num_threads()` threads
    or on a GPU, so give it many sentences at once.

    >>> import hdpccg
    >>> parser = hdpccg.train()  # on the bundled sample
    >>> parser.lexicon["DET"][0][0]
    'N/N'
    >>> parser.parse([[("The", "DET"), ("dog", "NOUN"), ("barks", "VERB")]])[0].heads
    [2, 3, 0]
    """

    def __init__(self, decoder: Decoder, stored: StoredModel | None = None, history: RunHistory | None = None) -> None:
        super().__init__(stored, history)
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
        """Open a model that `save` or the command wrote, with this release or any earlier one.

        Args:
            checkpoint: its folder.
            device: `cpu`, `cuda` or `cuda:N`. `auto` takes a GPU if one works and the model gains from it.
            backend: an induced model's chart kernels: `numba`, `triton` or `torch`. `auto` suits the device.
            memory_mb: the budget for charts and batches.
            beam: for a model that was learned from a treebank, a factor on the width of its search. `inf` turns
                pruning off. An induced model's search is exact.
        """
        family, stored = open_model(checkpoint, "parse")
        engine = Engine.choose(family.device_for(device, backend), backend, memory_mb)
        return cls(family.decoder(stored, engine, beam), stored)

    @property
    def lexicon(self) -> dict[str, list[tuple[str, float]]]:
        """Each tag's categories, with their shares of its tokens in training, commonest first.

        A model that reads no tags lists its commonest words instead.
        """
        return self._decoder.lexicon()

    @property
    def categories(self) -> list[str]:
        """The grammar's lexical categories, in the order of the columns that `decode` expects."""
        return self._decoder.categories()

    def parse(
        self, sentences: Iterable[Iterable[tuple[str, str]]] | Any, *, nbest: int = 1, confidences: bool = False
    ) -> list[Parse]:
        """The best parse of each sentence, in order.

        Every sentence gets a tree. Where the grammar has no derivation, it is joined from fragments, and the parse is
        not `complete`. Any trees that the sentences already have are ignored.

        Args:
            sentences: those of `hdpccg.read`, lists of (word, tag) pairs, or Stanza or spaCy documents. Where they have
                coarse and fine tags, the model takes the ones that it knows. Sentences without tags, such as lists of
                words, are tagged by the model if it reads tags.
            nbest: how many parses each result's `nbest` may hold.
            confidences: whether to compute each result's `confidences`, which takes an outside pass.
        """
        if not self._front_end.tags:
            return self._decoder.parse(sentences, nbest, confidences)
        if isinstance(sentences, str) and not os.path.exists(sentences):
            raise InputError("parse takes a list of sentences; for running text, use parse_text")
        items = sentences if isinstance(sentences, str) else list(as_iterable(sentences))
        if not isinstance(items, str) and any(map(lacks_tags, items)):
            items = list(self._front_end.tagged(as_sentences(items, "<sentences>")))
        return self._decoder.parse(items, nbest, confidences)

    def parse_text(self, text: str, *, nbest: int = 1, confidences: bool = False) -> list[Parse]:
        """The best parse of each sentence of running text, which is split and tagged as the training text was.

        Line breaks count as spaces, and a blank line ends a sentence. Each parse has its words' `offsets` in `text`.

        Args:
            text: any prose.
            nbest: how many parses each result's `nbest` may hold.
            confidences: whether to compute each result's `confidences`.

        >>> import hdpccg
        >>> first, second = hdpccg.train().parse_text("The dog barks. She read a book.")
        >>> second.words, second.tags, second.offsets[1]
        (['She', 'read', 'a', 'book', '.'], ['PRON', 'VERB', 'DET', 'NOUN', 'PUNCT'], (19, 23))
        """
        if not isinstance(text, str):
            raise InputError(f"parse_text takes a string, not {type(text).__name__}; for sentences, use parse")
        if self._decoder.needs_tags() and not self._front_end.tags:
            raise InputError(f"this model has no tagger of its own, which training gives by default; {TAGGER_NEEDED}")
        return self._decoder.parse(list(self._front_end.tagged(self._sentences_of(text))), nbest, confidences)

    def _sentences_of(self, text: str) -> Iterator[Sentence]:
        return sentences_of_prose(io.StringIO(text, newline=""), "<text>", self._front_end)

    @cached_property
    def _front_end(self) -> FrontEnd:
        return FrontEnd.of(self._stored)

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
        check_nbest(nbest)
        tokens = tagged_sentences(sentences, None)
        rows = rows_of_seen_tokens(scores, tokens)
        ranks = around_spaces(
            lambda seen: self._decoder.analyse_supplied(seen, rows, categories, rule_weight, nbest), tokens
        )
        return parses_of(tokens, ranks)
