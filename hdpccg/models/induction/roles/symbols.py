r"""Categories that also say what their phrase is for, and how far its head has come in gathering dependents.

A *symbol* such as `N:subject:whole` is a category, a `Role` and a `Place`. The chart treats it as an atom. Users never
see one: `plain_derivation` takes the roles off again.

A noun phrase or a clause may modify without a word that marks it, as "last week" does in "we met last week". CCGbank
has type-changing rules for that. Our chart has no unary rules, so the change is folded into the symbol: the rules of
`S\S:obl:whole` build an N, which the rule above then uses as S\S.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Final

from hdpccg.grammar.categories import BACKWARD, FORWARD, VERB_PHRASE, Atom, Category, Functor, N, S, parse_category
from hdpccg.grammar.combinators import Combinator, Rule
from hdpccg.grammar.derivations import Derivation


class Role(StrEnum):
    """What a phrase is for. The value is its part of a symbol's name."""

    ROOT = "root"
    SUBJECT = "subject"
    OBJECT = "object"
    """Any argument of a verb but its subject."""
    MARKED = "marked"
    """The argument of an adposition or a subordinator."""
    CONJUNCT = "conjunct"
    """A second conjunct."""
    MAIN = "main"
    """Stands inside a phrase for several of the roles above, which share what they learn about their dependents."""

    NOUN_ON_NOUN = "nmod"
    NOUN_ON_CLAUSE = "obl"
    CLAUSE_ON_NOUN = "acl"
    CLAUSE_ON_CLAUSE = "advcl"
    LOOSE_CLAUSE = "parataxis"
    """A clause that follows another with nothing but punctuation between them."""

    WORD = "word"
    """A modifier that is one by nature, such as an adjective or an adverb."""
    DETERMINER = "determiner"
    MARKED_PHRASE = "phrase"
    """A marker together with its argument, such as a prepositional phrase."""
    MARKER = "marker"
    """A single word that takes no dependents of its own: an adposition, a subordinator, a conjunction or a mark."""


class Place(StrEnum):
    """Where a node is on the path from a phrase down to its head word."""

    WHOLE = "whole"
    LEFT = "left"
    """The node above added a dependent on the left."""
    RIGHT = "right"
    """The node above added one on the right."""


SOURCES: Final = {
    Role.NOUN_ON_NOUN: N,
    Role.NOUN_ON_CLAUSE: N,
    Role.CLAUSE_ON_NOUN: S,
    Role.CLAUSE_ON_CLAUSE: S,
    Role.LOOSE_CLAUSE: S,
}
"""The roles that change a phrase into a modifier, each with the category that the phrase has before."""

ON_VERB_PHRASE: Final = (Functor(VERB_PHRASE, FORWARD, VERB_PHRASE), Functor(VERB_PHRASE, BACKWARD, VERB_PHRASE))
"""As in CCGbank, these are both modifiers ("often") and verbs that share their subject with another ("tries")."""

_ABSORBS_A_MARK = (Combinator.LEFT_PUNCTUATION, Combinator.RIGHT_PUNCTUATION)


@dataclass(frozen=True, slots=True)
class Symbol(Atom):
    r"""A category with a role and a place.

    >>> last_week = Symbol.named(r"S\S:obl:whole")
    >>> print(last_week.category, last_week.source)
    S\S N
    """

    category: Category = field(compare=False)
    role: Role = field(compare=False)
    place: Place = field(compare=False)

    @classmethod
    def of(cls, category: Category, role: Role, place: Place = Place.WHOLE) -> Symbol:
        """The symbol with these three parts."""
        return cls(f"{category}:{role}:{place}", category, role, place)

    @classmethod
    def named(cls, name: str) -> Symbol:
        """The inverse of `str`."""
        category, role, place = name.rsplit(":", 2)
        return cls.of(parse_category(category), Role(role), Place(place))

    @property
    def source(self) -> Category:
        """The category that the symbol's own rules build, before any change of type."""
        return SOURCES.get(self.role, self.category) if self.place is Place.WHOLE else self.category


@dataclass(frozen=True, slots=True)
class RoleRule(Rule):
    """A rule over symbols."""

    parent: Symbol
    left: Symbol
    right: Symbol

    @property
    def primary(self) -> Functor | None:
        return plain_rule(self).primary

    @property
    def head_is_left(self) -> bool:
        """A dependent is always a whole phrase. That tells the two uses of `ON_VERB_PHRASE` apart."""
        if self.left.place is self.right.place:
            return plain_rule(self).head_is_left
        return self.right.place is Place.WHOLE

    @property
    def dependent(self) -> Symbol:
        """The child that is not the head."""
        return self.right if self.head_is_left else self.left


def plain(category: Category) -> Category:
    """A symbol's category. Any other category stays as it is."""
    return category.category if isinstance(category, Symbol) else category


def plain_rule(rule: Rule) -> Rule:
    """The CCG rule that a rule over symbols refines. Any other rule stays as it is."""
    return Rule(_built(rule.parent, rule.combinator), plain(rule.left), plain(rule.right), rule.combinator)


def plain_derivation(tree: Derivation) -> Derivation:
    """The CCG derivation that a tree of symbols stands for, with a unary node for each change of type."""

    def plain_node(node: Derivation, children: list[Derivation]) -> Derivation:
        built = Derivation(_built(node.category, node.combinator), tuple(children), node.combinator, node.head)
        if built.category == plain(node.category):
            return built
        return Derivation(plain(node.category), (built,), Combinator.TYPE_CHANGING)

    return tree.fold(lambda leaf, _: Derivation(plain(leaf.category), word=leaf.word, tag=leaf.tag), plain_node)


def _built(parent: Category, combinator: Combinator | None) -> Category:
    """Punctuation joins a phrase after its change of type, and everything else before."""
    if isinstance(parent, Symbol) and combinator not in _ABSORBS_A_MARK:
        return parent.source
    return plain(parent)
