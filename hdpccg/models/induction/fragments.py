"""The best cover by fragments of a sentence that has no derivation.

It is an ordinary Viterbi parse under a larger grammar, and so runs on the same kernels. An extra first word of
category FRAG picks up one constituent after another, at a price that makes fewer fragments always win.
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
from hdpccg.grammar.derivations import Derivation, glue_to_best
from hdpccg.models.induction.model import InducedModel
from hdpccg.models.induction.roles.symbols import plain, plain_derivation

_FRAGMENT_PRICE = 2.0**14  # far more than two covers' own log scores differ by
_TRACE = 1e-9  # the frequency of a category that training never built
_UNKNOWN_COLUMN, _FRAGMENTS_COLUMN = -2, -1  # the two lexical categories that are added


class FragmentGrammar:
    """A model's grammar, with a glue rule for each of its categories."""

    def __init__(self, model: InducedModel, device: torch.device) -> None:
        grammar = model.grammar
        # Weighting fragments by how common their category is keeps freak categories out.
        frequency = dict.fromkeys((*grammar.categories, UNKNOWN), _TRACE)
        for category, count in zip(grammar.lexical_categories, model.counts.lexical.sum(0).tolist(), strict=True):
            frequency[category] += count
        for rule, count in zip(grammar.rules, model.counts.rule.tolist(), strict=True):
            frequency[rule.parent] += count
        pieces = [category for category in frequency if not isinstance(plain(category), Conjunct)]
        glue_rules = [Rule(FRAGMENTS, FRAGMENTS, piece, Combinator.GLUE) for piece in pieces]
        log_shares = torch.tensor([frequency[piece] for piece in pieces], dtype=torch.float64).log().log_softmax(0)
        lexical = *grammar.lexical_categories, UNKNOWN, FRAGMENTS
        self.grammar = Grammar(lexical, (*grammar.rules, *glue_rules), roots=(FRAGMENTS,))
        self._rule_scores = torch.cat((model.weights.rule.to(device), log_shares.to(device) - _FRAGMENT_PRICE))[None]

    def scores(self, lexical: Float[Tensor, "batch word category"]) -> Parts:
        """Scores for the sentences with the extra word before them. A word with no category gets UNKNOWN."""
        extended = pad(lexical, (0, 2, 1, 0), value=-inf)
        extended[:, 0, _FRAGMENTS_COLUMN] = 0
        has_no_category = lexical.amax(2) == -inf
        extended[:, 1:, _UNKNOWN_COLUMN].masked_fill_(has_no_category, 0)
        return Parts(extended, self._rule_scores, lexical.new_zeros((1, 1)))


def joined(cover: Derivation) -> Derivation:
    """A tree over the real words, from a parse under the fragment grammar."""
    fragments: list[Derivation] = []
    while cover.children:
        cover, last = cover.children
        fragments.append(plain_derivation(last))
    return glue_to_best(fragments[::-1], _merit_as_head)


def _merit_as_head(fragment: Derivation) -> tuple[bool, bool, int]:
    """The longest clause is the head, or else the longest fragment that has a real category."""
    return fragment.category == S, fragment.category not in (UNKNOWN, PUNCTUATION), len(fragment.leaves())
