"""The model's view of a derivation, and how its numbers become a batch's scores.

The model has one weight for each *event*: a token type under a lexical category, a rule, or a root. The chart wants
scores for each word and span of a batch. `Scorer` gets from the one to the other with a table lookup, and reads the
punctuation and the brackets that ride in the high bits of each token's code (`corpus/vocabulary.py`).
"""

from __future__ import annotations

from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np
import torch
from jaxtyping import Bool, Float, Int
from torch import Tensor
from torch.nn.functional import pad

from hdpccg.chart.grammar import Grammar
from hdpccg.chart.inputs import crossing
from hdpccg.chart.scores import Parts
from hdpccg.corpus.vocabulary import AFTER_MARK, CLOSES, OPENS, REACH_BITS, TYPE_BITS, Vocabulary
from hdpccg.grammar.categories import BACKWARD, CONJ, FORWARD, Functor, N
from hdpccg.models.induction.roles.rules import RoleGrammar, SpanLabel
from hdpccg.models.induction.roles.symbols import Role, Symbol, plain
from hdpccg.models.induction.settings import Conventions

Codes = Int[Tensor, "batch word"]
Flags = Bool[Tensor, "#batch word"]


class Events(NamedTuple):
    """A log weight or an expected count for each leaf, rule and root."""

    lexical: Float[Tensor, "type lexical_category"]
    rule: Float[Tensor, " rule"]
    root: Float[Tensor, " root"]

    def map(self, change: Callable[[Tensor], Tensor]) -> Events:
        """The same change to each of the three tensors."""
        return Events(*map(change, self))

    def to(self, device: torch.device) -> Events:
        """The same numbers on a device."""
        return self.map(lambda part: part.to(device))


class Scorer:
    """Scores batches of token codes. The type after the vocabulary's last is for unseen tags, and has no category.

    Args:
        grammar: whose categories the weights are for.
        vocabulary: whose types they are for.
        conventions: for conjunctions, punctuation, distances and names.
        weights: on the device and in the precision that the scores are to have.
        brackets: whether to bar the spans that cross a bracket in the codes.
    """

    def __init__(
        self,
        grammar: Grammar,
        vocabulary: Vocabulary,
        conventions: Conventions,
        weights: Events,
        brackets: bool = False,
    ) -> None:
        self._weights = weights
        self._conventions = conventions
        self._has_roles = isinstance(grammar, RoleGrammar)
        self._brackets = brackets
        # Each type has two rows: one for a word at an edge of its sentence, and one for a word inside.
        leaves = grammar.lexical_categories
        is_barred = np.array([conventions.strict_conjunctions and plain(leaf) != CONJ for leaf in leaves])
        barred_inside = torch.from_numpy(vocabulary.is_conjunction[:, None] & is_barred).to(weights.lexical.device)
        at_edge_and_inside = torch.stack((weights.lexical, weights.lexical.masked_fill(barred_inside, -inf)), 1)
        self._table = pad(at_edge_and_inside.flatten(0, 1), (0, 0, 0, 2), value=-inf)
        is_name = [word_class == "PROPN" for word_class in vocabulary.word_classes]
        self._is_name = torch.tensor([*is_name, False]).to(self._table.device)
        self._name_table = (conventions.name_preference * _name_table(grammar)).to(self._table)

    def __call__(self, codes: Codes, lengths: Int[Tensor, " batch"]) -> Parts:
        position = torch.arange(codes.shape[1], device=codes.device)
        is_first = position == 0
        is_last = position >= lengths[:, None] - 1
        is_inside = ~(is_first | is_last)
        rows = 2 * (codes & TYPE_BITS) + is_inside
        lexical = self._table.index_select(0, rows.flatten()).unflatten(0, codes.shape)

        after_mark = ((codes >> AFTER_MARK) & 1).bool()
        if self._conventions.name_preference:
            lexical += self._name_scores(codes, after_mark | is_first, is_last)

        span = None
        if self._conventions.punctuation_penalty or self._has_roles:
            span = self._punctuation_scores(after_mark, is_first, is_last)
        if self._brackets:
            barred = crossing(_given_brackets(codes, position))
            span = (lexical.new_zeros(barred.shape) if span is None else span).masked_fill(barred, -inf)
        labelled = None if span is None else span[..., None]
        if labelled is not None and self._has_roles:
            labelled = self._with_role_labels(labelled, after_mark, position)
        return Parts(lexical, self._weights.rule[None], self._weights.root[None], labelled)

    def _name_scores(self, codes: Codes, after_gap: Flags, is_last: Flags) -> Float[Tensor, "batch word leaf"]:
        is_name = self._is_name[codes & TYPE_BITS]
        continues_name = is_name & is_name.roll(1, 1) & ~after_gap
        is_continued = continues_name.roll(-1, 1) & ~is_last
        return self._name_table[continues_name + 2 * is_continued]

    def _with_role_labels(
        self, span: Float[Tensor, "batch first last 1"], after_mark: Flags, position: Int[Tensor, " word"]
    ) -> Float[Tensor, "batch first last label"]:
        by_label = span.repeat(1, 1, 1, len(SpanLabel))
        widths = (position - position[:, None]).clamp(min=0) + 1
        by_label[..., SpanLabel.NARROW] -= self._conventions.distance_penalty * widths.to(span.dtype).log()
        by_label[..., SpanLabel.AFTER_MARK].masked_fill_(~after_mark[:, :, None], -inf)
        by_label[..., SpanLabel.NOT_AFTER_MARK].masked_fill_(after_mark[:, :, None], -inf)
        return by_label

    def _punctuation_scores(
        self, after_mark: Flags, is_first: Flags, is_last: Flags
    ) -> Float[Tensor, "batch first last"]:
        """A span with punctuation inside pays for each of its ends that is at no mark or sentence edge."""
        before_mark = after_mark.roll(-1, 1)
        loose_start = (~(after_mark | is_first)).to(self._table.dtype)
        loose_end = (~(before_mark | is_last)).to(self._table.dtype)
        marks_so_far = after_mark.cumsum(1)
        holds_mark = marks_so_far[:, None] > marks_so_far[:, :, None]
        loose_ends = loose_start[:, :, None] + loose_end[:, None]
        return loose_ends.mul_(holds_mark).mul_(-self._conventions.punctuation_penalty)


def _name_table(grammar: Grammar) -> Float[Tensor, "4 leaf"]:
    """For a word outside a name of several words, and for the last, the first and a middle word of one."""

    def is_noun_on_noun(slash: str) -> Tensor:
        symbol = Symbol.of(Functor(N, slash, N), Role.NOUN_ON_NOUN)
        return torch.tensor([leaf == symbol for leaf in grammar.lexical_categories], dtype=torch.float64)

    last = is_noun_on_noun(BACKWARD)
    first = -is_noun_on_noun(FORWARD)
    return torch.stack((0 * last, last, first, first + last))


def _given_brackets(codes: Codes, position: Int[Tensor, " word"]) -> Bool[Tensor, "batch first last"]:
    """The longest bracket that opens at each word, and the longest that closes at it."""
    reach = position - position[:, None]
    opening_reach = (codes >> OPENS) & REACH_BITS
    closing_reach = (codes >> CLOSES) & REACH_BITS
    return (opening_reach[:, :, None] == reach) | (closing_reach[:, None] == reach)


def padded(codes: Tensor, starts: Tensor, lengths: Tensor, words: int) -> Codes:
    """Sentences cut from a flat array, and padded with zeros to so many words."""
    position = torch.arange(words, device=codes.device)
    is_present = position < lengths[:, None]
    tokens = (position * is_present).add_(starts[:, None])
    return codes.index_select(0, tokens.flatten()).view_as(is_present) * is_present


def only_root(scores: Parts, root: Int[Tensor, " batch"]) -> Parts:
    """Bar each sentence's other roots."""
    others = torch.arange(scores.root.shape[1], device=root.device) != root[:, None]
    return scores._replace(root=scores.root.masked_fill(others, -inf))
