"""Dependency heads and lexical categories of many flat trees at once.

The compiled twin of `dependency_heads(with_punctuation(...))`, which defines the result.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdpccg.chart.cpu.machine import entry_point
from hdpccg.chart.grammar import Grammar, index_arrays
from hdpccg.grammar.combinators import Combinator, Rule
from hdpccg.grammar.dependencies import CC, CONTENT_WORD, COORDINATION_SCHEMES, OUTSIDE, SECOND, gives_way

Integers = NDArray[np.int64]
_NOBODY = -1


_RANKS = range(CONTENT_WORD + 1)


def _may_give_way(rule: Rule) -> list[bool]:
    is_argument = rule.combinator.is_forward == rule.head_is_left
    return [
        rule.primary is not None and gives_way(head, dependent, is_argument) for head in _RANKS for dependent in _RANKS
    ]


class HeadRules(NamedTuple):
    head_is_left: Integers
    opens_conjunct: NDArray[np.bool_]
    coordinates: NDArray[np.bool_]
    may_give_way: NDArray[np.bool_]
    """[rule, the head's rank, the dependent's rank]"""
    scheme: Integers

    @classmethod
    def of(cls, grammar: Grammar, coordination: str) -> HeadRules:
        return cls(
            index_arrays(grammar).rule_head_is_left,
            np.array([rule.combinator is Combinator.CONJUNCTION for rule in grammar.rules], bool),
            np.array([rule.combinator is Combinator.COORDINATION for rule in grammar.rules], bool),
            np.array([_may_give_way(rule) for rule in grammar.rules], bool).reshape(-1, len(_RANKS), len(_RANKS)),
            np.array(COORDINATION_SCHEMES[coordination]),
        )


class Text(NamedTuple):
    """Sentences laid end to end. Words are the tokens that the model sees."""

    token_starts: Integers
    word_starts: Integers
    word_positions: Integers
    """Each word's place among its sentence's tokens."""
    ranks: Integers
    """Each token's."""


def read_heads(
    rules: HeadRules,
    text: Text,
    sentences: Integers,
    labels: Integers,
    widths: Integers,
    all_heads: Integers,
    all_leaves: Integers,
) -> None:
    """Write the head and the lexical category of each token of the sentences that have a tree."""
    stack = np.empty((labels.shape[1], 3), np.int64)  # each phrase's head, pending conjunction and first word
    token_counts = text.token_starts[sentences + 1] - text.token_starts[sentences]
    successors = np.zeros(token_counts.max() + 1, np.int64)
    _read_heads(rules, text, sentences, labels, widths, all_heads, all_leaves, stack, successors)


@entry_point
def _read_heads(
    rules: HeadRules,
    text: Text,
    sentences: Integers,
    labels: Integers,
    widths: Integers,
    all_heads: Integers,
    all_leaves: Integers,
    stack: Integers,
    successors: Integers,
) -> None:
    for row, sentence in enumerate(sentences):
        word = widths[row, 0]
        if word == 0:
            continue
        positions = text.word_positions[text.word_starts[sentence] : text.word_starts[sentence + 1]]
        heads = all_heads[text.token_starts[sentence] : text.token_starts[sentence + 1]]
        ranks = text.ranks[text.token_starts[sentence] :]
        successors[: len(heads) + 1] = 0
        depth = 0
        for node in range(2 * word - 2, -1, -1):
            label = labels[row, node]
            if widths[row, node] == 1:
                word -= 1
                all_leaves[text.token_starts[sentence] + positions[word]] = label
                stack[depth, 0], stack[depth, 1], stack[depth, 2] = positions[word], _NOBODY, word
                depth += 1
                continue
            depth -= 1
            left, start = stack[depth, 0], stack[depth, 2]
            right, conjunction, split = stack[depth - 1, 0], stack[depth - 1, 1], stack[depth - 1, 2]
            right_edge = conjunction if conjunction != _NOBODY and rules.scheme[CC] != SECOND else right
            marks_go_right = rules.head_is_left[label] or rules.opens_conjunct[label]
            heads[positions[split - 1] + 1 : positions[split]] = (right_edge if marks_go_right else left) + 1
            head = right
            if rules.coordinates[label]:
                members = (left, conjunction, right)
                for role in range(3):
                    if rules.scheme[role] == OUTSIDE:
                        head = members[role]
                    else:
                        heads[members[role]] = members[rules.scheme[role]] + 1
                conjunction = _NOBODY
            elif rules.head_is_left[label]:
                if rules.may_give_way[label, ranks[left], ranks[right]]:
                    heads[left] = successors[left + 1] = right + 1
                else:
                    heads[right], head = left + 1, left
            elif rules.may_give_way[label, ranks[right], ranks[left]]:
                heads[right] = successors[right + 1] = left + 1
                head = left
            else:
                heads[left] = right_edge + 1
                if rules.opens_conjunct[label] and conjunction == _NOBODY:
                    conjunction = left
            stack[depth - 1, 0], stack[depth - 1, 1], stack[depth - 1, 2] = head, conjunction, start
        heads[: positions[0]] = stack[0, 0] + 1
        heads[positions[-1] + 1 :] = stack[0, 0] + 1
        heads[stack[0, 0]] = 0
        for token in range(len(heads)):
            while successors[heads[token]]:
                heads[token] = successors[heads[token]]
