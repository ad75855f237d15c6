"""Decodes the category scores of someone else's supertagger with a model's grammar."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from hdpccg.arrays import Floats, Ints, bounds_of
from hdpccg.corpus.sentence import Tokens
from hdpccg.errors import InputError, check_range
from hdpccg.forest.builder import build_forest
from hdpccg.forest.forest import PRODUCTION
from hdpccg.forest.productions import Lattice
from hdpccg.grammar.categories import parse_prolog_category
from hdpccg.supervised.model import ScoredForest, TreebankModel, within_ratio
from hdpccg.supervised.settings import Attempt

log = logging.getLogger(__name__)


class SuppliedScores:
    """Scores forests for `Parser.decode`, which explains the arguments.

    A derivation scores the sum of its categories' scores, plus `rule_weight` times its PCFG log probability.
    """

    def __init__(
        self,
        model: TreebankModel,
        sentences: Sequence[Tokens],
        scores: Sequence[Any],
        categories: Sequence[str] | None,
        rule_weight: float,
        nbest: int,
    ) -> None:
        check_range("rule_weight", rule_weight, 0, 1e6)
        grammar = model.grammar
        names = grammar.entries if categories is None else categories
        self._columns, self._entries = _known_columns(names, grammar.entry_numbers)
        self._matrices = _checked(scores, sentences, len(names))
        self._table = grammar.table.weighted(rule_weight)
        self._beta = model.search.beta
        self._nbest = nbest

    def scored_forest(self, batch: Ints, attempt: Attempt) -> ScoredForest:
        """The candidates of the sentences at these positions."""
        matrices = [self._matrices[position] for position in batch]
        scores = np.concatenate(matrices)[:, self._columns]
        by_column = Lattice.where(within_ratio(scores, self._beta, attempt.widening), scores, bounds_of(matrices))
        lattice = by_column._replace(entries=self._entries[by_column.entries])
        # The builder prunes by the very scores that we decode, so the best derivation needs no margin.
        beam = attempt.beam._replace(margin=0) if self._nbest == 1 else attempt.beam
        forest = build_forest(self._table, lattice, beam, with_heads=False, glue=attempt.is_last)
        return ScoredForest(forest, forest.leaf_scores + self._table.scores[forest.edges[:, PRODUCTION]])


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
