r"""Splits a CCG's rules by role and place.

The symbols are found from the roots downwards. In every rule the dependent is a whole phrase with a role of its own,
and the head child carries on its parent's role.

A head gathers its dependents on the right first, and then those on the left; composition lets a modifier join a verb
that still lacks arguments. This takes the place of Eisner's normal form, and is stricter: but for the scope of
coordination and of loose clauses, a dependency tree with its categories and roles has one derivation. So none gains
weight from having many.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum

from hdpccg.chart.grammar import Grammar
from hdpccg.grammar.categories import (
    BACKWARD,
    CONJ,
    FORWARD,
    PUNCTUATION,
    VERB_PHRASE,
    Category,
    Conjunct,
    Functor,
    N,
    S,
    is_modifier,
)
from hdpccg.grammar.combinators import Combinator, Rule
from hdpccg.grammar.dependencies import Link, link_of
from hdpccg.models.induction.roles.symbols import ON_VERB_PHRASE, Place, Role, RoleRule, Symbol

_MODIFIERS_OF: dict[Category, tuple[Role, ...]] = {
    N: (Role.WORD, Role.DETERMINER, Role.MARKED_PHRASE, Role.NOUN_ON_NOUN, Role.CLAUSE_ON_NOUN),
    S: (Role.WORD, Role.MARKED_PHRASE, Role.NOUN_ON_CLAUSE, Role.CLAUSE_ON_CLAUSE),
}
_MODIFIERS_OF_OTHERS = (Role.WORD, Role.MARKED_PHRASE)
_INNER_ROLES = dict.fromkeys((Role.ROOT, Role.SUBJECT, Role.OBJECT, Role.CONJUNCT, Role.LOOSE_CLAUSE), Role.MAIN)
_FOLLOWS_A_CLAUSE = Functor(S, BACKWARD, S)
_WITH_SHARED_SUBJECT: dict[Category, Category] = {Functor(VERB_PHRASE, each.slash, S): each for each in ON_VERB_PHRASE}
_WITH_WHOLE_CLAUSE = {shared: whole for whole, shared in _WITH_SHARED_SUBJECT.items()}


class SpanLabel(IntEnum):
    """The symbols fall into these classes, by what they care about in their span. `events.py` scores each."""

    ANY = 0
    NARROW = 1
    """A head that is about to take a dependent on its right. The wider it is, the longer is that dependency."""
    AFTER_MARK = 2
    NOT_AFTER_MARK = 3
    """These two tell a loose clause from any other that follows its head, so no two trees are one derivation."""


class RoleGrammar(Grammar):
    """A grammar of symbols. Its span scores are by `SpanLabel`, since a score for each symbol would be far larger."""

    _span_label_count = len(SpanLabel)

    def _span_labels(self) -> list[int]:
        return [_span_label(symbol) for symbol in self.categories if isinstance(symbol, Symbol)]


def _span_label(symbol: Symbol) -> SpanLabel:
    if symbol.place is Place.RIGHT:
        return SpanLabel.NARROW
    if symbol.category == _FOLLOWS_A_CLAUSE and symbol.role is Role.LOOSE_CLAUSE:
        return SpanLabel.AFTER_MARK
    if symbol.category == _FOLLOWS_A_CLAUSE and symbol.role is Role.CLAUSE_ON_CLAUSE:
        return SpanLabel.NOT_AFTER_MARK
    return SpanLabel.ANY


def split_by_role(grammar: Grammar) -> RoleGrammar:
    r"""The grammar of all symbols and rules that some derivation can use.

    >>> from hdpccg.chart.grammar import compile_grammar
    >>> print(*split_by_role(compile_grammar(["N", r"S\N"])).rules)
    N:subject:whole S\N:main:left => S:root:whole (<)
    """
    splitter = _Splitter(grammar.rules)
    roots = [Symbol.of(root, Role.ROOT) for root in grammar.roots]
    symbols = list(roots)
    known = set(roots)
    rules = []
    for parent in symbols:  # grows while we walk it
        for rule in splitter.rules_of(parent):
            rules.append(rule)
            for child in (rule.left, rule.right):
                if child not in known:
                    known.add(child)
                    symbols.append(child)
    lexical = set(grammar.lexical_categories)
    leaves = [symbol for symbol in symbols if symbol.category in lexical and symbol.role is not Role.MARKED_PHRASE]
    return trimmed(leaves, rules, roots)


def trimmed(leaves: Sequence[Category], rules: Sequence[Rule], roots: Sequence[Category]) -> RoleGrammar:
    """The grammar without the leaves and rules that are in no derivation of a root."""
    derivable = set(leaves)
    while more := {rule.parent for rule in rules if {rule.left, rule.right} <= derivable} - derivable:
        derivable |= more
    rules = [rule for rule in rules if {rule.left, rule.right} <= derivable]
    reachable = set(roots)
    while (
        more := {child for rule in rules if rule.parent in reachable for child in (rule.left, rule.right)} - reachable
    ):
        reachable |= more
    return RoleGrammar(
        [leaf for leaf in leaves if leaf in reachable], [rule for rule in rules if rule.parent in reachable], roots
    )


def is_last_resort(rule: Rule) -> bool:
    """Whether this is one of the few rules that together parse any string: each word as S/S, and the last as S."""
    if not isinstance(rule, RoleRule):
        return False
    is_main_clause = rule.parent in (Symbol.of(S, Role.ROOT), Symbol.of(S, Role.MAIN, Place.LEFT))
    dependent = rule.dependent.category
    return dependent == PUNCTUATION or (is_main_clause and dependent == Functor(S, FORWARD, S))


class _Splitter:
    """Finds a symbol's rules among those of a plain grammar."""

    def __init__(self, rules: Sequence[Rule]) -> None:
        self._by_parent: defaultdict[Category, list[Rule]] = defaultdict(list)
        for rule in rules:
            self._by_parent[rule.parent].append(rule)
        # Without composition, a verb has to take its subject before any modifier on its right.
        self._is_right_first = any(rule.combinator.is_composition for rule in rules)

    def rules_of(self, parent: Symbol) -> Iterator[RoleRule]:
        if parent.place is Place.WHOLE:
            yield from self._absorbing_marks(parent)
        if parent.role in (Role.MARKER, Role.DETERMINER):
            return
        for rule, head, dependent in self._children(parent):
            left, right = (head, dependent) if rule.head_is_left else (dependent, head)
            yield RoleRule(parent, left, right, rule.combinator)

    def _children(self, parent: Symbol) -> Iterator[tuple[Rule, Symbol, Symbol]]:
        """Each plain rule that `parent` can use, with a head and a dependent."""
        if parent.category in ON_VERB_PHRASE and parent.place is not Place.WHOLE:
            # The combinators take the category of "tries" for a modifier's, so it borrows the rules of "thinks".
            like_thinks = Symbol.of(_WITH_WHOLE_CLAUSE[parent.category], parent.role, parent.place)
            for rule, head, dependent in self._children(like_thinks):
                if head.category == like_thinks.category:
                    yield rule, Symbol.of(parent.category, head.role, head.place), dependent
            return
        for rule in self._by_parent[parent.source]:
            if PUNCTUATION in (rule.left, rule.right):
                continue
            if parent.place is Place.RIGHT and self._is_right_first and not _comes_early(rule):
                continue
            if isinstance(parent.category, Conjunct):
                yield rule, Symbol.of(rule.right, parent.role), Symbol.of(CONJ, Role.MARKER)
            else:
                split = _in_modifier if parent.role in (Role.WORD, Role.MARKED_PHRASE) else _in_phrase
                yield from ((rule, head, dependent) for head, dependent in split(parent, rule))

    def _absorbing_marks(self, parent: Symbol) -> Iterator[RoleRule]:
        mark = Symbol.of(PUNCTUATION, Role.MARKER)
        for rule in self._by_parent[parent.category]:
            if rule.combinator is Combinator.LEFT_PUNCTUATION:
                yield RoleRule(parent, mark, parent, rule.combinator)
            elif rule.combinator is Combinator.RIGHT_PUNCTUATION:
                yield RoleRule(parent, parent, mark, rule.combinator)


def _comes_early(rule: Rule) -> bool:
    r"""Whether the rule may apply before a dependent on the right. (S/N)\N, from a seed lexicon, has no choice."""
    if rule.head_is_left:
        return rule.combinator is not Combinator.COORDINATION
    looks_right = isinstance(rule.parent, Functor) and rule.parent.slash == FORWARD
    return looks_right and rule.combinator is Combinator.BACKWARD_APPLICATION


def _head_and_dependent(rule: Rule) -> tuple[Category, Category]:
    return (rule.left, rule.right) if rule.head_is_left else (rule.right, rule.left)


def _in_modifier(parent: Symbol, rule: Rule) -> Iterable[tuple[Symbol, Symbol]]:
    """This and the next give the head and the dependent of each way in which `parent` can use the rule."""
    head, dependent = _head_and_dependent(rule)
    if rule.combinator.is_composition:
        return
    if rule.primary is None:
        yield parent, Symbol.of(dependent, parent.role)
    elif is_modifier(rule.primary):
        yield parent, Symbol.of(dependent, Role.MARKER)
    elif parent.role is Role.MARKED_PHRASE:
        yield Symbol.of(head, Role.MARKER), Symbol.of(dependent, Role.MARKED)


def _in_phrase(parent: Symbol, rule: Rule) -> Iterable[tuple[Symbol, Symbol]]:
    head, dependent = _head_and_dependent(rule)
    if is_modifier(head):
        return
    inner_role = _INNER_ROLES.get(parent.role, parent.role)
    if inner_role is Role.MARKED and parent.source != N:
        inner_role = Role.MAIN
    # What joins two whole phrases leaves the first one free to have dependents on both sides.
    free_head = Symbol.of(head, inner_role, Place.LEFT)
    bound_head = Symbol.of(head, inner_role, Place.RIGHT) if rule.head_is_left else free_head
    if rule.primary is None:
        if head in (N, S, VERB_PHRASE):
            yield free_head, Symbol.of(dependent, Role.CONJUNCT)
    elif is_modifier(rule.primary):
        for role in _MODIFIERS_OF.get(rule.primary.argument, _MODIFIERS_OF_OTHERS):
            yield bound_head, Symbol.of(dependent, role)
        if dependent == _FOLLOWS_A_CLAUSE and head == S and parent.place is not Place.RIGHT:
            yield free_head, Symbol.of(dependent, Role.LOOSE_CLAUSE)
    elif not is_modifier(dependent):
        is_subject = link_of(rule, rule.head_is_left) is Link.SUBJECT
        yield bound_head, Symbol.of(dependent, Role.SUBJECT if is_subject else Role.OBJECT)
        if head in _WITH_SHARED_SUBJECT and dependent == S:
            like_tries = Symbol.of(_WITH_SHARED_SUBJECT[head], inner_role, bound_head.place)
            yield like_tries, Symbol.of(VERB_PHRASE, Role.OBJECT)
