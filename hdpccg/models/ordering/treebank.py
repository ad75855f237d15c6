"""Chooses the orderer's grammar and training trees from what the user gave."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from hashlib import sha256
from itertools import chain

import numpy as np

from hdpccg.corpus.converted import converted
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.settings import Reading
from hdpccg.errors import InputError
from hdpccg.front_end.model import FrontEnd
from hdpccg.models.ordering.prose import NumberedText
from hdpccg.models.ordering.settings import Constraints, GrammarName, OrderingSettings
from hdpccg.runs.status import status
from hdpccg.supervised.splits import GivenSplits
from hdpccg.supervised.treebank import random_sample, training_trees

log = logging.getLogger(__name__)


@dataclass
class OrderingData:
    """What an orderer is trained and scored on."""

    train: list[Sentence]
    """Each has a derivation, or else a dependency tree."""
    is_ccg: bool
    """Whether the grammar is to be a CCG, and not dependencies."""
    held_out: dict[str, list[Sentence]]
    constraints: list[Constraints]
    """The kinds of input that the model learns, and so is scored on."""
    prose: NumberedText | None = None
    """The training sentences, and then `data.raw`, if there is any."""

    @classmethod
    def load(cls, settings: OrderingSettings) -> OrderingData:
        """Read the treebank, and choose from it as the settings say."""
        data = settings.data
        given = GivenSplits.read(data, held_out_needs_tags=False)
        wanted = settings.model.grammar
        if wanted is GrammarName.ccg:
            given = given._replace(train=list(converted(given.train)))
        first = given.train[0]
        has_ccg = first.formalism == "ccg" and first.categories is not None
        if wanted is GrammarName.ccg and not has_ccg:
            raise first.error(0, "model.grammar=ccg needs CCG derivations or categories, and this sentence has none")
        # A parser's CoNLL-U output has heads, and categories from which no derivation need follow.
        uses_categories = has_ccg and (first.written_heads is None or wanted is GrammarName.ccg)
        if first.derivation or uses_categories:
            train = training_trees(given.train, given.all_held_out, data.max_length, data.max_sentences, settings.seed)
            is_ccg = has_ccg and wanted is not GrammarName.dependency
        else:
            train = _dependency_trees(given.train, settings)
            is_ccg = False
        is_learned = {Constraints.none: settings.training.bags, Constraints.tree: settings.training.trees}
        constraints = [kind for kind, learned in is_learned.items() if learned]
        return cls(train, is_ccg, given.held_out, constraints, _with_prose(train, settings) if data.raw else None)

    def digest(self) -> str:
        """A hash of the training trees. Checkpoints store it, so it must not change between releases."""
        trees = [(each.words, each.tags, each.written_heads, each.rows(), str(each.derivation)) for each in self.train]
        of_prose = "" if self.prose is None else self.prose.digest()
        return sha256((repr(trees) + of_prose).encode(errors="surrogatepass")).hexdigest()


def _with_prose(train: list[Sentence], settings: OrderingSettings) -> NumberedText:
    """The prose is split as the treebank's text is."""
    with status("Reading the prose"):
        front_end = FrontEnd.without_tagger(train, settings.seed)
        prose = read_sentences(
            settings.data.raw, Reading(encoding=settings.data.encoding), needs_tags=False, model=front_end
        )
        text = NumberedText.of(sentence.words for sentence in chain(train, prose))
    log.info(f"With the prose, the text has {np.count_nonzero(text.numbers):,} tokens.")
    return text


def _dependency_trees(given: list[Sentence], settings: OrderingSettings) -> list[Sentence]:
    for sentence in given:
        if sentence.tree() is None:
            raise sentence.error(
                0,
                "an orderer learns from dependency trees or CCG derivations, and this sentence has neither; for tagged "
                "text, train an inducer first, and then train on what 'hdpccg parse format=jsonl' writes",
            )
    max_length = settings.data.max_length
    short = [sentence for sentence in given if len(sentence.words) <= max_length and sentence.is_first_parse]
    if not short:
        raise InputError(f"none of the {len(given):,} training sentences is within data.max_length={max_length}")
    chosen = random_sample(short, settings.data.max_sentences, settings.seed)
    log.info(f"Training data: {len(chosen):,} dependency trees. Left out: {len(given) - len(chosen):,}.")
    return chosen
