"""The importable word orderer."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any

from hdpccg.chart.engine import Engine
from hdpccg.corpus.sentence import Sentence
from hdpccg.decoding.ordering import Ordering
from hdpccg.errors import InputError
from hdpccg.models.ordering.bags import Contradiction, Word, bag_of, check_bag
from hdpccg.models.ordering.decoding import OrderingDecoder
from hdpccg.models.ordering.settings import Constraints
from hdpccg.models.registry import open_model
from hdpccg.runs.folder import RunHistory
from hdpccg.runs.model_files import StoredModel
from hdpccg.saving import Saveable


class Orderer(Saveable):
    """A trained word orderer (Zhang and Clark 2015). `hdpccg.train` and `Orderer.load` make one.

    It runs on the CPU, spreads the bags over `torch.get_num_threads()` threads, and may itself be shared by threads.

    >>> import hdpccg
    >>> from importlib.resources import files
    >>> treebank = list(hdpccg.read(files("hdpccg") / "samples/english.conllu"))[:100]
    >>> orderer = hdpccg.train(treebank, experiment="ordering", settings={"model.bits": 16})
    >>> print(*orderer.order([["her", ".", "shop", "opened", "The", "baker"]]))
    The baker opened her shop .
    """

    def __init__(
        self, model: OrderingDecoder, stored: StoredModel | None = None, history: RunHistory | None = None
    ) -> None:
        super().__init__(stored, history)
        self._decoder = model

    @classmethod
    def load(cls, checkpoint: str | os.PathLike[str]) -> Orderer:
        """Open the model in a folder that `save` or the command wrote, with this release or any earlier one."""
        family, stored = open_model(checkpoint, "order")
        return cls(family.decoder(stored, Engine.choose("cpu", "torch"), 1.0), stored)

    def order(
        self,
        bags: Iterable[Iterable[str | tuple[str, str] | Word] | Sentence],
        *,
        expansions: int | None = None,
        seconds: float | None = None,
    ) -> list[Ordering]:
        """A sentence for each bag, with every word exactly once.

        Args:
            bags: lists of words, (word, tag) pairs or `Word`s, in an order that means nothing. A sentence from
                `hdpccg.read` is a bag that keeps its tags, heads and labels, as with the command's `constraints=tree`.
            expansions: the search's budget for each word; the model's own if not given.
            seconds: a limit on each bag's main search as well. With it, results depend on the machine.
        """
        checked = [_checked_bag(bag, number) for number, bag in enumerate(bags)]
        return self._decoder.order(checked, expansions, seconds)


def _checked_bag(given: Any, number: int) -> list[Word]:
    if isinstance(given, Sentence):
        return bag_of(given, Constraints.tree, inflects=False)
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f'bag {number} is {given!r:.60}; pass a list of bags, as in order([["bark", "Dogs"]])')
    bag = [_as_word(each, number) for each in given]
    try:
        check_bag(bag)
    except Contradiction as error:
        raise InputError(f"bag {number}: {error}") from None
    return bag


def _as_word(given: Any, bag: int) -> Word:
    word = given
    if isinstance(given, str):
        word = Word(given)
    elif isinstance(given, tuple | list) and len(given) == 2:
        word = Word(*given)
    if not isinstance(word, Word) or not isinstance(word.text, str):
        raise InputError(f"bag {bag} holds {given!r:.60}, which is not a string, a (word, tag) pair or a Word")
    return word
