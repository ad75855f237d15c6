"""The two variables that live in the grammar's symbols: the grandparent in `NP ^S[dcl]`, and `NP +conj`.

A model can condition only on what an edge of the forest shows. Heads and distances show in any forest, but a node's
grandparent does not, nor whether a coordination lies somewhere below it. So for the models that need those, the
treebank's symbols are split, as in Johnson's (1998) parent annotation.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import product
from typing import NamedTuple

from hdpccg.forest.productions import Kind
from hdpccg.grammar.combinators import Combinator
from hdpccg.grammar.derivations import Derivation
from hdpccg.supervised.adapter import Formalism
from hdpccg.supervised.grammar import Production, TreebankGrammar, productions_of

TOP = "TOP"
"""The category above the root."""
_PARENT_MARK = " ^"
_CONJ_MARK = " +conj"
_CHILDREN = {Kind.LEXICAL: 0, Kind.BINARY: 2, Kind.CHAIN: 1, Kind.ROOT: 1}


class Symbol(NamedTuple):
    """An annotated symbol, taken apart."""

    category: str
    parent: str
    """TOP if the grammar does not record parents."""
    conj: bool
    """Whether there is a coordination on its head path."""

    @classmethod
    def parse(cls, symbol: str) -> Symbol:
        """Read a symbol of a grammar from `annotated`.

        >>> Symbol.parse("NP ^S +conj")
        Symbol(category='NP', parent='S', conj=True)
        """
        category, _, parent = symbol.removesuffix(_CONJ_MARK).partition(_PARENT_MARK)
        return cls(category or TOP, parent or TOP, symbol.endswith(_CONJ_MARK))


class _WithParents(Formalism):
    def symbols(self, tree: Derivation) -> dict[int, str]:
        symbols = {id(tree): f"{tree.category}{_PARENT_MARK}{TOP}"}
        for node in tree.nodes():
            for child in node.children:
                symbols[id(child)] = f"{child.category}{_PARENT_MARK}{node.category}"
        return symbols


def annotated(
    trees: Sequence[Derivation], variables: Collection[str]
) -> tuple[TreebankGrammar, list[list[Production]]]:
    """The grammar for a model of these variables, and the trees as its productions."""
    formalism = _WithParents() if "GP" in variables else Formalism()
    productions = [productions_of(tree, formalism) for tree in trees]
    grammar = TreebankGrammar.read_off(productions)
    if "conj" not in variables:
        return grammar, productions

    # Any phrase may be coordinated wherever it occurs, if it ever is. Each variant of a production has the plain one's
    # count, so the coarse model ignores the feature.
    productions = list(map(_with_conj, productions))
    seen = {production.parent for tree in productions for production in tree}
    counts = {}
    for production, count in zip(grammar.productions[1:], grammar.counts[1:], strict=True):
        for children in product((False, True), repeat=2):
            variant = _marked(production, children)
            left_is_seen = variant.kind is Kind.LEXICAL or variant.left in seen
            if left_is_seen and variant.right in seen and variant.parent in seen:
                counts[variant] = count
    return TreebankGrammar(counts), productions


def _with_conj(tree: Sequence[Production]) -> list[Production]:
    """A tree's productions, in postorder, with the coordination feature passed up from each head."""
    marked = []
    stack: list[bool] = []
    for production in tree:
        first_child = len(stack) - _CHILDREN[production.kind]
        variant = _marked(production, stack[first_child:])
        stack[first_child:] = [variant.parent.endswith(_CONJ_MARK)]
        marked.append(variant)
    return marked


def _marked(production: Production, children: Sequence[bool]) -> Production:
    """The production over children that have the coordination feature as given. Its parent's follows."""
    if production.kind is Kind.LEXICAL:
        return production
    left = _with_mark(production.left, children[0])
    if production.kind is Kind.ROOT:
        return production._replace(left=left)
    if production.kind is Kind.CHAIN:
        return production._replace(left=left, parent=_with_mark(production.parent, children[0]))
    coordinates = production.steps[0].combinator == Combinator.COORDINATION.value
    return production._replace(
        left=left,
        right=_with_mark(production.right, children[1]),
        parent=_with_mark(production.parent, coordinates or children[production.head]),
    )


def _with_mark(symbol: str, conj: bool) -> str:
    return symbol + _CONJ_MARK if conj else symbol
