"""Dependency arcs and lexical categories of many flat trees at once.

This is the compiled twin of `dependency_arcs(with_punctuation(...))` in `grammar/`, which defines the result and is
the one to read first. A tree comes as its nodes in preorder. Read backwards, that is a postorder from the right, so a
stack of phrases is all that the walk needs.

Where a function word *gives way* to a content word, the dependents that it has gathered must follow. Instead of finding
them, the walk notes the word's successor, and a last pass moves every arc along those links.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hdpccg.arrays import Bools, Ints
from hdpccg.chart.grammar import Grammar, index_arrays
from hdpccg.compiled import kernel
from hdpccg.grammar.combinators import Combinator, Rule
from hdpccg.grammar.dependencies import (
    CC,
    CONTENT_WORD,
    COORDINATION_SCHEMES,
    OUTSIDE,
    SECOND,
    Link,
    gives_way,
    link_of,
)
from hdpccg.models.induction.roles.symbols import plain_rule

_HEAD, _CONJUNCTION, _FIRST_WORD = range(3)  # of a phrase on the stack; the conjunction is one that is still pending
_NOBODY = -1
# As plain numbers, for the kernel.
_ROOT_LINK, _GAVE_WAY_LINK = int(Link.ROOT), int(Link.GAVE_WAY)
_CONJUNCT_LINK, _CONJUNCTION_LINK = int(Link.CONJUNCT), int(Link.CONJUNCTION)
_RANKS = range(CONTENT_WORD + 1)


class HeadRules(NamedTuple):
    """What each rule of a grammar does to heads."""

    head_is_left: Ints
    opens_conjunct: Bools
    coordinates: Bools
    may_give_way: Bools
    """[rule, the head's rank, the dependent's rank]"""
    links: Ints
    scheme: Ints
    """For the first conjunct, the conjunction and the second conjunct: which of them heads it, or OUTSIDE."""

    @classmethod
    def of(cls, grammar: Grammar, coordination: str) -> HeadRules:
        """The tables for a grammar, under one of the `COORDINATION_SCHEMES`."""
        may_give_way = np.array([_may_give_way(rule) for rule in grammar.rules], bool)
        return cls(
            head_is_left=index_arrays(grammar).rule_head_is_left,
            opens_conjunct=np.array([rule.combinator is Combinator.CONJUNCTION for rule in grammar.rules], bool),
            coordinates=np.array([rule.combinator is Combinator.COORDINATION for rule in grammar.rules], bool),
            may_give_way=may_give_way.reshape(-1, len(_RANKS), len(_RANKS)),
            links=np.array([link_of(plain_rule(rule), rule.head_is_left) for rule in grammar.rules], np.int64),
            scheme=np.array(COORDINATION_SCHEMES[coordination]),
        )


def _may_give_way(rule: Rule) -> list[bool]:
    has_functor = rule.primary is not None
    is_argument = rule.combinator.is_forward == rule.head_is_left
    return [has_functor and gives_way(head, dependent, is_argument) for head in _RANKS for dependent in _RANKS]


class TokenLayout(NamedTuple):
    """Sentences laid end to end. *Words* are the tokens that the model sees, which punctuation usually is not."""

    token_starts: Ints
    """Each sentence's first token, and the number of tokens."""
    word_starts: Ints
    """Likewise, among the words."""
    word_positions: Ints
    """Each word's place among its sentence's tokens."""
    types: Ints
    """Each token's type in the vocabulary; negative if it is no word."""
    ranks: Ints
    """Each token's claim to be a head, as in `grammar/dependencies.py`."""


class TokenResults(NamedTuple):
    """For each token of a layout."""

    heads: Ints
    """Counted from 1 in its sentence."""
    links: Ints
    categories: Ints
    """Places among the grammar's lexical categories."""


def read_heads(
    rules: HeadRules, layout: TokenLayout, sentences: Ints, labels: Ints, widths: Ints, results: TokenResults
) -> None:
    """Write the head, link and lexical category of each token of the sentences that have a tree.

    Args:
        rules: of the grammar.
        layout: of all sentences.
        sentences: those that the rows of `labels` and `widths` are for.
        labels: [sentence, node], as in `chart.scores.Trees`.
        widths: likewise.
        results: where to write. The links and categories of punctuation that the model did not see stay as they are.
    """
    stack = np.empty((labels.shape[1], 3), np.int64)
    token_counts = layout.token_starts[sentences + 1] - layout.token_starts[sentences]
    successors = np.zeros(token_counts.max() + 1, np.int64)
    _read_heads(rules, layout, sentences, labels, widths, results, stack, successors)


@kernel
def _read_heads(
    rules: HeadRules,
    layout: TokenLayout,
    sentences: Ints,
    labels: Ints,
    widths: Ints,
    results: TokenResults,
    stack: Ints,
    successors: Ints,
) -> None:
    """Tokens count from 0, except as the values of `heads` and in `successors`, where they count from 1."""
    for row, sentence in enumerate(sentences):
        word = widths[row, 0]  # counts down as the leaves go by
        if word == 0:
            continue
        first_token = layout.token_starts[sentence]
        positions = layout.word_positions[layout.word_starts[sentence] : layout.word_starts[sentence + 1]]
        heads = results.heads[first_token : layout.token_starts[sentence + 1]]
        links = results.links[first_token:]
        ranks = layout.ranks[first_token:]
        successors[: len(heads) + 1] = 0
        depth = 0
        for node in range(2 * word - 2, -1, -1):
            label = labels[row, node]
            if widths[row, node] == 1:
                word -= 1
                results.categories[first_token + positions[word]] = label
                stack[depth, _HEAD] = positions[word]
                stack[depth, _CONJUNCTION] = _NOBODY
                stack[depth, _FIRST_WORD] = word
                depth += 1
                continue

            # The left child is on top. The parent will take the right child's place.
            depth -= 1
            left = stack[depth, _HEAD]
            right = stack[depth - 1, _HEAD]
            conjunction = stack[depth - 1, _CONJUNCTION]
            split = stack[depth - 1, _FIRST_WORD]
            stands_for_right = conjunction if conjunction != _NOBODY and rules.scheme[CC] != SECOND else right

            # The marks between the two children hang from the dependent one.
            marks_go_right = rules.head_is_left[label] or rules.opens_conjunct[label]
            heads[positions[split - 1] + 1 : positions[split]] = (stands_for_right if marks_go_right else left) + 1

            head = right
            if rules.coordinates[label]:
                members = (left, conjunction, right)
                for role in range(len(members)):
                    if rules.scheme[role] == OUTSIDE:
                        head = members[role]
                    else:
                        heads[members[role]] = members[rules.scheme[role]] + 1
                        links[members[role]] = _CONJUNCTION_LINK if role == CC else _CONJUNCT_LINK
                conjunction = _NOBODY
            elif rules.head_is_left[label]:
                if rules.may_give_way[label, ranks[left], ranks[right]]:
                    heads[left] = right + 1
                    links[left] = _GAVE_WAY_LINK
                    successors[left + 1] = right + 1
                else:
                    heads[right] = left + 1
                    links[right] = rules.links[label]
                    head = left
            elif rules.may_give_way[label, ranks[right], ranks[left]]:
                heads[right] = left + 1
                links[right] = _GAVE_WAY_LINK
                successors[right + 1] = left + 1
                head = left
            else:
                heads[left] = stands_for_right + 1
                links[left] = rules.links[label]
                if rules.opens_conjunct[label] and conjunction == _NOBODY:
                    conjunction = left
            stack[depth - 1, _HEAD] = head
            stack[depth - 1, _CONJUNCTION] = conjunction
            stack[depth - 1, _FIRST_WORD] = stack[depth, _FIRST_WORD]

        # The marks at either end hang from the root.
        root = stack[0, _HEAD]
        heads[: positions[0]] = root + 1
        heads[positions[-1] + 1 :] = root + 1
        heads[root] = 0
        links[root] = _ROOT_LINK
        for token in range(len(heads)):
            while successors[heads[token]]:
                heads[token] = successors[heads[token]]
