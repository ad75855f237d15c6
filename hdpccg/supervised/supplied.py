"""Decodes the category scores of someone else's supertagger with a model's grammar."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from hdpccg.corpus.documents import Tokens
from hdpccg.errors import InputError, check_range
from hdpccg.forest.builder import build_forest
from hdpccg.forest.compiled import Floats, Ints
from hdpccg.forest.forest import PRODUCTION
from hdpccg.forest.productions import Lattice
from hdpccg.grammar.categories import parse_prolog_category
from hdpccg.supervised.analyses import ForestAnalyses
from hdpccg.supervised.decoding import ForestDecoder
from hdpccg.supervised.model import Scored, token_bounds, within_ratio
from hdpccg.supervised.settings import Attempt

log = logging.getLogger(__name__)


def decode_supplied(
    decoder: ForestDecoder,
    sentences: Sequence[Tokens],
    scores: Sequence[Any],
    categories: Sequence[str] | None,
    rule_weight: float,
    nbest: int,
) -> list[ForestAnalyses]:
    """A derivation scores the sum of its categories' scores, plus `rule_weight` times its PCFG log probability."""
    check_range("rule_weight", rule_weight, 0, 1e6)
    grammar = decoder.model.grammar
    columns, entries = _known_columns(grammar.entries if categories is None else categories, grammar.entry_numbers)
    matrices = _checked(scores, sentences, len(grammar.entries if categories is None else categories))
    table = grammar.table._replace(scores=grammar.table.scores * rule_weight, priors=grammar.table.priors * rule_weight)

    def scored(batch: Ints, attempt: Attempt) -> Scored:
        chosen = [matrices[number] for number in batch]
        given = np.concatenate(chosen)[:, columns]
        allowed = within_ratio(given, decoder.model.search.beta, attempt.widening)
        lattice = Lattice.where(allowed, given, token_bounds(chosen))
        # The builder prunes by the very scores that we decode, so the best derivation needs no margin.
        beam = attempt.beam._replace(margin=0) if nbest == 1 else attempt.beam
        forest = build_forest(table, lattice._replace(entries=entries[lattice.entries]), beam, False, attempt.is_last)
        return Scored(forest, forest.leaf_scores + table.scores[forest.edges[:, PRODUCTION]])

    return decoder.search(sentences, scored, list(decoder.model.search.schedule(decoder.beam)), False, nbest, False)


def _known_columns(categories: Sequence[str], numbers: dict[str, int]) -> tuple[Ints | slice, Ints]:
    """The columns whose category the grammar has, and its number for each."""
    names = [name if name in numbers else str(parse_prolog_category(name)) for name in map(str, categories)]
    columns = [column for column, name in enumerate(names) if name in numbers]
    if not columns or len({names[column] for column in columns}) < len(columns):
        cause = "names one category twice" if columns else "has none of the grammar's, which are Parser.categories"
        raise InputError(f"the list of categories {cause}")
    if unknown := [name for name in names if name not in numbers]:
        log.warning(
            "the scores of %d categories that the grammar lacks are ignored, such as %s", len(unknown), unknown[0]
        )
    entries = np.array([numbers[names[column]] for column in columns])
    return np.array(columns) if unknown else slice(None), entries


def _checked(scores: Sequence[Any], sentences: Sequence[Tokens], categories: int) -> list[Floats]:
    if len(scores) != len(sentences):
        raise InputError(f"there are {len(sentences)} sentences and {len(scores)} arrays of scores")
    matrices = []
    for number, (given, tokens) in enumerate(zip(scores, sentences, strict=True)):
        matrix = given.detach().float().cpu().numpy() if torch.is_tensor(given) else np.asarray(given, np.float32)
        if tokens and matrix.shape != (len(tokens), categories):
            raise InputError(
                f"the scores of sentence {number} have the shape {matrix.shape}; expected {(len(tokens), categories)}, "
                "a row for each word and a column for each category"
            )
        if tokens and not matrix.max() < np.inf:
            raise InputError(f"the scores of sentence {number} hold NaN or +inf; they must be log scores")
        matrices.append(matrix)
    return matrices
