"""All that a model knows of a formalism. Lexical entries and head daughters come with the trees."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from hdpccg.grammar.categories import Functor, is_modifier, parse_category, target
from hdpccg.grammar.derivations import Derivation


class Step(NamedTuple):
    """A node of a derivation, less its children: its category, its combinator's name, and which child is its head."""

    label: str
    combinator: str
    head: int

    @classmethod
    def of(cls, node: Derivation) -> Step:
        """That of a node with children."""
        return cls(str(node.category), node.combinator.value if node.combinator else "", node.head)


class Formalism:
    """CCG's adapter, and the base of the others. It says how a tree's labels map to what a model counts.

    A model asks for three things: the *rule* that builds a node, the *symbol* that decides what the node combines with,
    and coarse *classes* of a lexical entry. In CCG those are the combinator, the category, and parts of the category.
    """

    def rule(self, step: Step) -> str:
        """The name by which features know the rule that builds this node."""
        return step.combinator

    def entry_classes(self, entry: str) -> tuple[str, str]:
        r"""Two classes of a lexical entry. The supertagger shares what it learns within each.

        For CCG they are the final result with whether it modifies, and its base with the next argument.

        >>> Formalism().entry_classes(r"(S[dcl]\NP)/NP")
        ('S[dcl] False', 'S /NP')
        """
        category = parse_category(entry)
        next_argument = f"{category.slash}{category.argument}" if isinstance(category, Functor) else ""
        return f"{target(category)} {is_modifier(category)}", f"{target(category).base} {next_argument}"

    def symbol(self, node: Derivation, children: Sequence[str]) -> str:
        """The phrase symbol of a node or leaf, given its children's. Phrases with one symbol combine alike."""
        return str(node.category)

    def symbols(self, tree: Derivation) -> dict[int, str]:
        """The symbol of each node, by its `id`."""
        found: dict[int, str] = {}
        for node in reversed(list(tree.nodes())):
            found[id(node)] = self.symbol(node, [found[id(child)] for child in node.children])
        return found
