"""The best cover by fragments of a sentence that has no derivation.

It is an ordinary Viterbi parse under a larger grammar: an extra first word of category FRAG picks up
one constituent after another, at a price that makes fewer fragments always win.
"""

from __future__ import annotations

from math import inf

import torch
from jaxtyping import Float
from torch import Tensor
from torch.nn.functional import pad

from hdpccg.chart.grammar import Grammar
from hdpccg.chart.scores import Parts
from hdpccg.grammar.categories import FRAGMENTS, PUNCTUATION, UNKNOWN, Conjunct, S
from hdpccg.grammar.combinators import Combinator, Rule
from hdpccg.grammar.derivations import Derivation, glue
from hdpccg.induction.model import InducedModel

_FRAGMENT_PRICE = 2.0**14


class FragmentGrammar:
    def __init__(self, model: InducedModel, device: torch.device) -> None:
        grammar = model.grammar
        # Weighting fragments by how common their category is keeps freak categories out.
        frequency = dict.fromkeys((*grammar.categories, UNKNOWN), 1e-9)
        built = (*grammar.lexical_categories, *(rule.parent for rule in grammar.rules))
        for category, count in zip(
            built, (*model.counts.lexical.sum(0).tolist(), *model.counts.rule.tolist()), strict=True
        ):
            frequency[category] += count
        pieces = [category for category in frequency if not isinstance(category, Conjunct)]
        glue_rules = [Rule(FRAGMENTS, FRAGMENTS, piece, Combinator.GLUE) for piece in pieces]
        prior = torch.tensor([frequency[piece] for piece in pieces], dtype=torch.float64).log().log_softmax(0)
        self.grammar = Grammar(
            (*grammar.lexical_categories, UNKNOWN, FRAGMENTS), (*grammar.rules, *glue_rules), (FRAGMENTS,)
        )
        self._rule = torch.cat((model.weights.rule.to(device), prior.to(device) - _FRAGMENT_PRICE))[None]

    def scores(self, lexical: Float[Tensor, "batch word category"]) -> Parts:
        """Scores for sentences that are one word longer."""
        extended = pad(lexical, (0, 2, 1, 0), value=-inf)
        extended[:, 0, -1] = 0
        extended[:, 1:, -2].masked_fill_(lexical.amax(2) == -inf, 0)
        return Parts(extended, self._rule, lexical.new_zeros((1, 1)))


def joined(cover: Derivation) -> Derivation:
    """A tree over the real words. The longest clause heads it, or else the longest fragment."""
    fragments: list[Derivation] = []
    while cover.children:
        cover, last = cover.children
        fragments.append(last)
    fragments.reverse()
    ranks = [
        (piece.category == S, piece.category not in (UNKNOWN, PUNCTUATION), len(piece.leaves())) for piece in fragments
    ]
    return glue(fragments, ranks.index(max(ranks)))
