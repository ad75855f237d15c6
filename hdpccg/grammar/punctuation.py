"""Puts punctuation back into a derivation that was found without it."""

from __future__ import annotations

from collections.abc import Sequence

from hdpccg.grammar.combinators import Combinator
from hdpccg.grammar.derivations import Derivation


def with_punctuation(derivation: Derivation, gaps: Sequence[Sequence[Derivation]]) -> Derivation:
    """Absorb the leaves in `gaps[i]`, which stand before word i; the last gap ends the sentence.

    A mark goes to the dependent of the two constituents that meet at its gap, as in UD, but to the
    conjunct after a conjunction. Marks at either end go to the whole sentence.
    """

    def join(node: Derivation, children: list[tuple[Derivation, int]]) -> tuple[Derivation, int]:
        if len(children) == 1:
            ((only, start),) = children
            return Derivation(node.category, (only,), node.combinator), start
        (left, start), (right, split) = children
        if node.head == 0 or node.combinator is Combinator.CONJUNCTION:
            right = _absorb(gaps[split], right, ())
        else:
            left = _absorb((), left, gaps[split])
        return Derivation(node.category, (left, right), node.combinator, node.head), start

    if any(gaps[1:-1]):
        derivation, _ = derivation.fold(lambda leaf, position: (leaf, position), join)
    return _absorb(gaps[0], derivation, gaps[-1])


def _absorb(before: Sequence[Derivation], tree: Derivation, after: Sequence[Derivation]) -> Derivation:
    for mark in reversed(before):
        tree = Derivation(tree.category, (mark, tree), Combinator.LEFT_PUNCTUATION, head=1)
    for mark in after:
        tree = Derivation(tree.category, (tree, mark), Combinator.RIGHT_PUNCTUATION, head=0)
    return tree
