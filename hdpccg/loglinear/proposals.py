"""The candidate derivations of a sentence: a supertagger filters its lexical entries, and the PCFG prunes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from hdpccg.forest.builder import build_forest
from hdpccg.forest.compiled import Floats, Ints
from hdpccg.forest.forest import LEFT, NOTHING, PARENT, PRODUCTION, START, Forest
from hdpccg.forest.productions import Kind, Lattice
from hdpccg.supervised.grammar import TreebankGrammar
from hdpccg.supervised.model import within_ratio
from hdpccg.supervised.settings import Attempt


@dataclass(frozen=True)
class Filter:
    """A token keeps its likeliest entries: at most n, until they sum to epsilon, and none below beta times the best."""

    n: int
    epsilon: float
    beta: float

    def allowed(self, scores: Floats, widening: float) -> np.ndarray:
        """[token, entry], from log probabilities."""
        allowed = within_ratio(scores, self.beta, widening)
        if widening == inf:
            return allowed
        tokens, entries = np.nonzero(allowed)
        order = np.lexsort((-scores[tokens, entries], tokens))
        tokens, entries = tokens[order], entries[order]
        firsts, mass = np.searchsorted(tokens, tokens), np.exp(scores[tokens, entries], dtype=np.float64)
        before, rank = np.cumsum(mass) - mass, np.arange(len(tokens)) - firsts
        is_covered = before - before[firsts] >= (1 - (1 - self.epsilon) ** widening if self.epsilon < 1 else inf)
        dropped = (rank > 0) & (is_covered | (rank >= self.n * widening))
        allowed[tokens[dropped], entries[dropped]] = False
        return allowed


def _entry_priors(grammar: TreebankGrammar) -> Floats:
    """The PCFG generates the entries, and so does the supertagger. Dividing by these counts them once."""
    return np.log(grammar.entry_counts / grammar.entry_counts.sum())


def pcfg_scores(grammar: TreebankGrammar) -> Floats:
    """What each production adds to the supertagger's scores in the model that prunes."""
    table, scores = grammar.table, grammar.table.scores.astype(np.float32)
    scores[table.kind == Kind.LEXICAL] -= _entry_priors(grammar)[table.left[table.kind == Kind.LEXICAL]]
    return scores


def proposed(
    grammar: TreebankGrammar,
    scores: Floats,
    allowed: np.ndarray,
    bounds: Ints,
    attempt: Attempt,
    with_heads: bool = True,
) -> Forest:
    """A forest whose leaves have the supertagger's `scores`."""
    lattice = Lattice.where(allowed, scores, bounds)
    lattice = lattice._replace(scores=lattice.scores - _entry_priors(grammar)[lattice.entries])
    return with_leaf_scores(
        build_forest(grammar.table, lattice, attempt.beam, with_heads, attempt.is_last), grammar, scores
    )


def with_leaf_scores(forest: Forest, grammar: TreebankGrammar, scores: Floats) -> Forest:
    leaves, leaf_scores = np.flatnonzero(forest.edges[:, LEFT] == NOTHING), np.zeros(len(forest.edges), np.float32)
    edges = forest.edges[leaves]
    leaf_scores[leaves] = scores[forest.nodes[edges[:, PARENT], START], grammar.table.left[edges[:, PRODUCTION]]]
    return replace(forest, leaf_scores=leaf_scores)
