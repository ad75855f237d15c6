"""Chooses the grammar and the training trees from what the user gave."""

from __future__ import annotations

import logging
from collections.abc import Sequence

from hdpccg.corpus.sentence import Sentence
from hdpccg.errors import InputError
from hdpccg.ordering.settings import GrammarName
from hdpccg.supervised.treebank import drawn, training_trees

log = logging.getLogger(__name__)


def ordering_trees(
    given: Sequence[Sentence],
    held_out: Sequence[Sentence],
    grammar: GrammarName,
    max_length: int,
    most: int | None,
    seed: int,
) -> tuple[list[Sentence], bool]:
    """The sentences to train on, and whether the grammar is a CCG."""
    has_ccg = given[0].formalism == "ccg" and given[0].categories is not None
    if grammar is GrammarName.ccg and not has_ccg:
        raise given[0].error(0, "model.grammar=ccg needs CCG derivations or categories, and this sentence has none")
    # A parser's CoNLL-U output has heads, and categories from which no derivation need follow.
    if given[0].derivation or (has_ccg and (given[0].heads is None or grammar is GrammarName.ccg)):
        is_ccg = has_ccg and grammar is not GrammarName.dependency
        return training_trees(given, held_out, max_length, most, seed), is_ccg
    for sentence in given:
        if sentence.tree() is None:
            raise sentence.error(
                0,
                "an orderer learns from dependency trees or CCG derivations, and this sentence has neither; for tagged "
                "text, train an inducer first, and then train on what 'hdpccg parse format=jsonl' writes",
            )
    short = [each for each in given if len(each.words) <= max_length and each.rank in (None, 1)]
    if not short:
        raise InputError(f"none of the {len(given):,} training sentences is within data.max_length={max_length}")
    chosen = drawn(short, most, seed)
    log.info(f"Training data: {len(chosen):,} dependency trees. Left out: {len(given) - len(chosen):,}.")
    return chosen, False
