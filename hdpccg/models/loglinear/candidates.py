"""A sentence's candidate derivations: a supertagger filters its lexical entries, and the PCFG prunes the forest."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from hdpccg.arrays import Bools, Floats, Ints
from hdpccg.forest.builder import build_forest
from hdpccg.forest.forest import LEFT, NOTHING, PARENT, PRODUCTION, START, Forest
from hdpccg.forest.productions import Kind, Lattice
from hdpccg.supervised.grammar import TreebankGrammar
from hdpccg.supervised.model import within_ratio
from hdpccg.supervised.settings import Attempt


@dataclass(frozen=True)
class SupertagFilter:
    """A token keeps its likeliest entries: at most n, until they sum to epsilon, and none below beta times the best.

    >>> SupertagFilter(n=3, epsilon=0.8, beta=0).allowed(np.log([[0.1, 0.6, 0.3]]), widening=1).tolist()
    [[False, True, True]]
    """

    n: int
    epsilon: float
    beta: float

    def allowed(self, scores: Floats, widening: float) -> Bools:
        """[token, entry], from log probabilities. A later attempt's `widening` relaxes all three limits."""
        allowed = within_ratio(scores, self.beta, widening)
        if widening == inf:
            return allowed
        # List each token's entries from the likeliest.
        tokens, entries = np.nonzero(allowed)
        order = np.lexsort((-scores[tokens, entries], tokens))
        tokens = tokens[order]
        entries = entries[order]
        likeliest = np.searchsorted(tokens, tokens)
        rank = np.arange(len(tokens)) - likeliest
        probabilities = np.exp(scores[tokens, entries], dtype=np.float64)
        running_total = np.cumsum(probabilities) - probabilities
        mass_of_likelier = running_total - running_total[likeliest]

        enough_mass = 1 - (1 - self.epsilon) ** widening if self.epsilon < 1 else inf
        is_dropped = (rank > 0) & ((mass_of_likelier >= enough_mass) | (rank >= self.n * widening))
        allowed[tokens[is_dropped], entries[is_dropped]] = False
        return allowed


def _entry_priors(grammar: TreebankGrammar) -> Floats:
    """The PCFG generates the entries, and so does the supertagger. Dividing by these counts them once."""
    return np.log(grammar.entry_counts / grammar.entry_counts.sum())


def pcfg_scores(grammar: TreebankGrammar) -> Floats:
    """What each production adds to the supertagger's scores in the model that prunes."""
    table = grammar.table
    scores = table.scores.astype(np.float32)
    is_lexical = table.kind == Kind.LEXICAL
    scores[is_lexical] -= _entry_priors(grammar)[table.left[is_lexical]]
    return scores


def candidate_forest(
    grammar: TreebankGrammar, scores: Floats, allowed: Bools, bounds: Ints, attempt: Attempt, with_heads: bool = True
) -> Forest:
    """A pruned forest whose leaves have the supertagger's scores.

    Args:
        grammar: the treebank's.
        scores: [token, entry]: the supertagger's log probabilities.
        allowed: [token, entry]: what the filter kept.
        bounds: of the sentences among the tokens.
        attempt: whose beam prunes.
        with_heads: whether nodes are split by their head words.
    """
    lattice = Lattice.where(allowed, scores, bounds)
    lattice = lattice._replace(scores=lattice.scores - _entry_priors(grammar)[lattice.entries])
    forest = build_forest(grammar.table, lattice, attempt.beam, with_heads, glue=attempt.is_last)
    return with_leaf_scores(forest, grammar, scores)


def with_leaf_scores(forest: Forest, grammar: TreebankGrammar, scores: Floats) -> Forest:
    """The forest, with each lexical edge's leaf score taken from `scores` [token, entry]."""
    leaves = np.flatnonzero(forest.edges[:, LEFT] == NOTHING)
    tokens = forest.nodes[forest.edges[leaves, PARENT], START]
    entries = grammar.table.left[forest.edges[leaves, PRODUCTION]]
    leaf_scores = np.zeros(len(forest.edges), np.float32)
    leaf_scores[leaves] = scores[tokens, entries]
    return replace(forest, leaf_scores=leaf_scores)
