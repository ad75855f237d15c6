r"""Splits a CCG's rules by role and place.

The symbols are found from the roots downwards. In every rule the dependent is a whole phrase with a role of its own,
and the head child carries on its parent's role.

A head gathers its dependents on the right first, and then those on the left; composition lets a modifier join a verb
that still lacks arguments. This takes the place of Eisner's normal form, and is stricter: a dependency tree with its
lexical categories has one derivation, so no tree gains weight from being derivable in many ways.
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
    Category,
    Conjunct,
    Functor,
    N,
    S,
    is_modifier,
)
from hdpccg.grammar.combinators import Combinator, Rule
from hdpccg.grammar.dependencies import Link, link_of
from hdpccg.models.induction.roles.symbols import Place, Role, RoleRule, Symbol

_MODIFIERS_OF: dict[Category, tuple[Role, ...]] = {
    N: (Role.WORD, Role.DETERMINER, Role.MARKED_PHRASE, Role.NOUN_ON_NOUN, Role.CLAUSE_ON_NOUN),
    S: (Role.WORD, Role.MARKED_PHRASE, Role.NOUN_ON_CLAUSE, Role.CLAUSE_ON_CLAUSE),
}
_MODIFIERS_OF_OTHERS = (Role.WORD, Role.MARKED_PHRASE)
_INNER_ROLES = dict.fromkeys((Role.ROOT, Role.SUBJECT, Role.OBJECT, Role.CONJUNCT, Role.LOOSE_CLAUSE), Role.MAIN)
_FOLLOWS_A_CLAUSE = Functor(S, BACKWARD, S)
_VERB_PHRASE = Functor(S, BACKWARD, N)


class SpanLabel(IntEnum):
    """The symbols fall into these classes, by what they care about in their span. `events.py` scores each."""

    ANY = 0
    NARROW = 1
    """A head that is about to take a dependent on its right. The wider it is, the longer is that dependency."""
    AFTER_MARK = 2


class RoleGrammar(Grammar):
    """A grammar of symbols. Its span scores are by `SpanLabel`, since a score for each symbol would be far larger."""

    _span_label_count = len(SpanLabel)

    def _span_labels(self) -> list[int]:
        return [_span_label(symbol) for symbol in self.categories if isinstance(symbol, Symbol)]


def _span_label(symbol: Symbol) -> SpanLabel:
    if symbol.place is Place.RIGHT:
        return SpanLabel.NARROW
    return SpanLabel.AFTER_MARK if symbol.role is Role.LOOSE_CLAUSE else SpanLabel.ANY


def split_by_role(grammar: Grammar) -> RoleGrammar:
    r"""The grammar of all symbols and rules that some derivation can use.

    >>> from hdpccg.chart.grammar import compile_grammar
    >>> print(*split_by_role(compile_grammar(["N", r"S\N"])).rules)
    N:subject:whole S\N:main:left => S:root:whole (<)
    """
    splitter = _Splitter(grammar.rules)
    roots = [Symbol.of(root, Role.ROOT) for root in grammar.roots]
    symbols = dict.fromkeys(roots)
    pending = list(roots)
    rules = []
    for parent in pending:  # grows while we walk it
        for rule in splitter.rules_of(parent):
            rules.append(rule)
            pending += [child for child in dict.fromkeys((rule.left, rule.right)) if child not in symbols]
            symbols |= dict.fromkeys((rule.left, rule.right))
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
        for rule in self._by_parent[parent.source]:
            if PUNCTUATION in (rule.left, rule.right):
                continue
            if isinstance(parent.category, Conjunct):
                pairs = _in_conjunct(parent, rule)
            elif parent.role in (Role.WORD, Role.MARKED_PHRASE):
                pairs = _in_modifier(parent, rule)
            elif parent.place is Place.RIGHT and self._is_right_first and not _comes_early(rule):
                continue
            else:
                pairs = _in_phrase(parent, rule)
            for head, dependent in pairs:
                left, right = (head, dependent) if rule.head_is_left else (dependent, head)
                yield RoleRule(parent, left, right, rule.combinator)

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


def _in_conjunct(parent: Symbol, rule: Rule) -> Iterable[tuple[Symbol, Symbol]]:
    """This and the next two give the head and the dependent of each way in which `parent` can use the rule."""
    yield Symbol.of(rule.right, parent.role), Symbol.of(CONJ, Role.MARKER)


def _in_modifier(parent: Symbol, rule: Rule) -> Iterable[tuple[Symbol, Symbol]]:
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
        if head in (N, S, _VERB_PHRASE):
            yield free_head, Symbol.of(dependent, Role.CONJUNCT)
    elif is_modifier(rule.primary):
        for role in _MODIFIERS_OF.get(rule.primary.argument, _MODIFIERS_OF_OTHERS):
            yield bound_head, Symbol.of(dependent, role)
        if dependent == _FOLLOWS_A_CLAUSE and head == S and parent.place is not Place.RIGHT:
            yield free_head, Symbol.of(dependent, Role.LOOSE_CLAUSE)
    elif not is_modifier(dependent):
        yield bound_head, Symbol.of(dependent, Role.SUBJECT if link_of(rule) is Link.SUBJECT else Role.OBJECT)
