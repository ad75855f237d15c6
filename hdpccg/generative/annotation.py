"""The two variables that live in the grammar's symbols: the grandparent in `NP ^S[dcl]`, and `NP +conj`."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import product

from hdpccg.forest.productions import Kind
from hdpccg.grammar.combinators import Combinator
from hdpccg.grammar.derivations import Derivation
from hdpccg.supervised.adapter import Formalism
from hdpccg.supervised.grammar import Production, TreebankGrammar, productions_of

TOP, CONJ = "TOP", " +conj"


def parts_of(symbol: str) -> tuple[str, str, bool]:
    """The category, its parent's category if that is recorded, and the coordination feature."""
    category, _, parent = symbol.removesuffix(CONJ).partition(" ^")
    return category or TOP, parent or TOP, symbol.endswith(CONJ)


class _WithParents(Formalism):
    def symbols(self, tree: Derivation) -> dict[int, str]:
        below = {id(child): f"{child.category} ^{node.category}" for node in tree.nodes() for child in node.children}
        return below | {id(tree): f"{tree.category} ^{TOP}"}


def _marked(production: Production, children: Sequence[bool]) -> Production:
    """The production over children that have the coordination feature as given. Its parent's follows."""
    if production.kind is Kind.LEXICAL:
        return production
    if production.kind is not Kind.BINARY:
        parent = production.parent and production.parent + CONJ * children[0]
        return production._replace(left=production.left + CONJ * children[0], parent=parent)
    (step,) = production.steps
    marks = *children, step.combinator == Combinator.COORDINATION.value or children[step.head]
    left, right, parent = (symbol + CONJ * mark for symbol, mark in zip(production[1:4], marks, strict=True))
    return production._replace(left=left, right=right, parent=parent)


def _with_conj(tree: Sequence[Production]) -> list[Production]:
    marked: list[Production] = []
    stack: list[bool] = []
    for production in tree:
        first = len(stack) - {Kind.LEXICAL: 0, Kind.BINARY: 2}.get(production.kind, 1)
        marked.append(_marked(production, stack[first:]))
        stack[first:] = [marked[-1].parent.endswith(CONJ)]
    return marked


def annotated(
    trees: Sequence[Derivation], variables: Collection[str]
) -> tuple[TreebankGrammar, list[list[Production]]]:
    """The grammar for a model of these variables, and the trees as its productions."""
    formalism = _WithParents() if "GP" in variables else Formalism()
    productions = [productions_of(tree, formalism) for tree in trees]
    grammar = TreebankGrammar.read_off(productions)
    if "conj" not in variables:
        return grammar, productions
    # Any phrase may be coordinated wherever it occurs, if it ever is. The coarse model ignores the feature.
    productions = list(map(_with_conj, productions))
    possible = {production.parent for tree in productions for production in tree}
    counts = {
        variant: count
        for production, count in zip(grammar.productions[1:], grammar.counts[1:], strict=True)
        for marks in product((False, True), repeat=2)
        if {(variant := _marked(production, marks)).parent, variant.right} <= possible
        and (variant.kind is Kind.LEXICAL or variant.left in possible)
    }
    return TreebankGrammar(counts), productions
