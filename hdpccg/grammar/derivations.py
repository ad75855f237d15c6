"""Derivation trees. Nothing here recurses, so a tree may be of any depth."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, TypeVar

from hdpccg.grammar.categories import FRAGMENTS, Category
from hdpccg.grammar.combinators import Combinator, Rule

T = TypeVar("T")


@dataclass(frozen=True, slots=True, eq=False, repr=False, init=False)
class Derivation:
    r"""A tree: a leaf (with `word` and `tag`) or a node (with `children`, `combinator` and `head`).

    It is immutable, and two are equal if their categories, combinators, heads, words and tags are. For HPSG and LFG a
    node's `category` is its label in the treebank.

    >>> from hdpccg.grammar.categories import parse_category
    >>> dogs = Derivation(parse_category("N"), word="Dogs")
    >>> bark = Derivation(parse_category(r"S\N"), word="bark")
    >>> tree = Derivation(parse_category("S"), (dogs, bark), Combinator("<"), head=1)
    >>> print(tree, tree.heads())
    {S {N Dogs} {S\N bark}} [2, 0]
    """

    category: Category
    children: tuple[Derivation, ...] = ()
    combinator: Combinator | None = None
    head: int = 0
    """Which of `children` is the head."""
    word: str = ""
    tag: str = ""
    indexed: str = ""
    """A leaf's category with CCGbank's indices, which say what its arguments share; empty if not known."""

    def __init__(
        self,
        category: Category,
        children: tuple[Derivation, ...] = (),
        combinator: Combinator | None = None,
        head: int = 0,
        word: str = "",
        tag: str = "",
        indexed: str = "",
    ) -> None:
        # A frozen dataclass's own __init__ looks each slot up by name, and takes twice as long as this.
        _set_category(self, category)
        _set_children(self, children)
        _set_combinator(self, combinator)
        _set_head(self, head)
        _set_word(self, word)
        _set_tag(self, tag)
        _set_indexed(self, indexed)

    @classmethod
    def by_rule(cls, rule: Rule, left: Derivation, right: Derivation) -> Derivation:
        """The node that one of a `Grammar`'s rules makes of these two children."""
        return cls(rule.parent, (left, right), rule.combinator, 0 if rule.head_is_left else 1)

    def nodes(self) -> Iterator[Derivation]:
        """This node and all below it, in preorder."""
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending.extend(reversed(node.children))

    def leaves(self) -> list[Derivation]:
        """The leaves, from left to right."""
        return [node for node in self.nodes() if not node.children]

    def fold(self, leaf: Callable[[Derivation, int], T], node: Callable[[Derivation, list[T]], T]) -> T:
        """Evaluate bottom-up without recursion, and return the root's value.

        Args:
            leaf: gives a leaf's value, from the leaf and its position in the sentence.
            node: gives any other node's, from the node and the values of its children.
        """
        preorder = []
        pending = [self]
        position = 0
        while pending:
            preorder.append(each := pending.pop())
            pending += each.children[::-1]
            position += not each.children
        values: list[T] = []
        for each in reversed(preorder):
            if len(each.children) == 2:
                values.append(node(each, [values.pop(), values.pop()]))
            elif each.children:
                values.append(node(each, [values.pop() for _ in each.children]))
            else:
                position -= 1
                values.append(leaf(each, position))
        return values[0]

    def local_trees(self) -> list[LocalTree]:
        """The nodes that have children, each before its parent."""
        found: list[LocalTree] = []

        def place(node: Derivation, children: list[LocalTree]) -> LocalTree:
            dependent = children[1 - node.head].head if len(children) == 2 else None
            found.append(LocalTree(node, children[0].start, children[-1].stop, children[node.head].head, dependent))
            return found[-1]

        self.fold(lambda leaf, position: LocalTree(leaf, position, position + 1, position, None), place)
        return found

    def heads(self) -> list[int]:
        """The word that each leaf depends on by the nodes' `head`, counted from 1, with 0 for the root."""
        heads = [0] * len(self.leaves())
        for local in self.local_trees():
            if local.dependent is not None:
                heads[local.dependent] = local.head + 1
        return heads

    def _flat(self) -> tuple[object, ...]:
        return tuple(
            (node.category, len(node.children), node.combinator, node.head, node.word, node.tag)
            for node in self.nodes()
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Derivation) and self._flat() == other._flat()

    def __hash__(self) -> int:
        return hash(self._flat())

    def __str__(self) -> str:
        return self.fold(
            lambda leaf, position: f"{{{leaf.category} {leaf.word or position}}}",
            lambda node, children: f"{{{node.category} {' '.join(children)}}}",
        )

    def __repr__(self) -> str:
        return f"<Derivation {self}>"


_set_category, _set_children, _set_combinator, _set_head, _set_word, _set_tag, _set_indexed = (
    getattr(Derivation, field.name).__set__ for field in fields(Derivation)
)


class LocalTree(NamedTuple):
    """A node, its slice of the words, and the positions of its own head word and its other child's."""

    node: Derivation
    start: int
    stop: int
    head: int
    dependent: int | None


def glue(fragments: Sequence[Derivation], head: int) -> Derivation:
    """One tree of adjacent fragments, in which all depend on `fragments[head]`."""
    tree = fragments[head]
    for following in fragments[head + 1 :]:
        tree = Derivation(FRAGMENTS, (tree, following), Combinator.GLUE, head=0)
    for preceding in reversed(fragments[:head]):
        tree = Derivation(FRAGMENTS, (preceding, tree), Combinator.GLUE, head=1)
    return tree


def glue_to_best(fragments: Sequence[Derivation], merit: Callable[[Derivation], Any]) -> Derivation:
    """One tree of adjacent fragments, in which all depend on the first of those with the highest merit."""
    return glue(fragments, max(range(len(fragments)), key=lambda position: merit(fragments[position])))
