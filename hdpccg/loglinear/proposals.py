"""The candidate derivations of a sentence: a supertagger filters its lexical entries, and the PCFG prunes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from hdpccg.forest.builder import build_forest
from hdpccg.forest.compiled import Floats, Ints
from hdpccg.forest.forest import ENTRY, HEAD, LEFT, NOTHING, PARENT, Forest
from hdpccg.forest.productions import Lattice
from hdpccg.supervised.grammar import TreebankGrammar
from hdpccg.supervised.model import within_ratio
from hdpccg.supervised.settings import Attempt

_SHARPNESS = 1.0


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


def proposed(grammar: TreebankGrammar, scores: Floats, allowed: np.ndarray, bounds: Ints, attempt: Attempt) -> Forest:
    """A forest with heads, whose leaves have the supertagger's `scores`."""
    # The PCFG generates the entries too, so it is given how likely the words are under them.
    lattice = Lattice.where(allowed, scores, bounds)
    priors = np.log(grammar.entry_counts / grammar.entry_counts.sum())
    lattice = lattice._replace(scores=_SHARPNESS * lattice.scores - priors[lattice.entries])
    return with_leaf_scores(build_forest(grammar.table, lattice, attempt.beam, True, attempt.is_last), scores)


def with_leaf_scores(forest: Forest, scores: Floats) -> Forest:
    leaves, leaf_scores = np.flatnonzero(forest.edges[:, LEFT] == NOTHING), np.zeros(len(forest.edges), np.float32)
    nodes = forest.nodes[forest.edges[leaves, PARENT]]
    leaf_scores[leaves] = scores[nodes[:, HEAD], nodes[:, ENTRY]]
    return replace(forest, leaf_scores=leaf_scores)
