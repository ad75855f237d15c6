"""A grammar as index arrays.

CCG can derive one meaning in many ways. Eisner's (1996) normal form keeps one of them: what forward composition built
may not be the functor of a forward rule, and likewise backward. A chart must therefore know how an item was built.

A chart cell has one *slot* for each category, and a category that normal form restricts has two. Its *base* slot sums
the derivations that may act as a primary functor, and its full slot adds the rest to that. A rule reads the base slot
of its functor and the full slot of its argument. So normal form costs one addition per category and no extra rules.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Generic, NamedTuple, TypeVar, get_args

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from hdpccg.errors import InputError
from hdpccg.grammar.categories import Category, Conjunct, parse_category
from hdpccg.grammar.combinators import Composition, Rule, derive_rules

A = TypeVar("A")
NONE = -1


class Indices(NamedTuple, Generic[A]):
    """The integer arrays that the back ends read; NONE pads."""

    slot_category: A
    slot_label: A
    """Which of a span's scores the slot gets. Unless a subclass of `Grammar` shares them, it is its category's."""
    slot_base: A
    """The slot that this one includes. It has a lower number."""
    slot_leaf: A
    """The lexical category that a one-word span holds in this slot."""
    slot_rules: A
    """[slot, most rules]: the rules that feed the slot, those of its base too, in rule order."""
    rule_parent: A
    """A slot, as are the next two."""
    rule_left: A
    rule_right: A
    rule_head_is_left: A
    rule_category: A
    """The parent's place in `Grammar.categories`."""
    root_slot: A
    edge_slot: A
    edge_rule: A
    """`slot_rules` without its padding. An *edge* is a rule together with one slot that it feeds."""


class Grammar:
    r"""Lexical categories, binary rules and roots, in the order that score tensors use. `compile_grammar` makes one.

    Attributes:
        lexical_categories: the last axis of lexical scores.
        rules: the last axis of rule scores. Each has a `parent`, `left`, `right` and `combinator`.
        roots: the last axis of root scores.
        categories: the last axis of labelled span scores. The lexical categories come first.

    >>> grammar = compile_grammar(["N", r"(S\N)/N"])
    >>> print(*grammar.categories)
    N (S\N)/N S\N S
    >>> print(grammar.rules[0])
    (S\N)/N N => S\N (>)
    """

    _span_label_count = 1  # that a batch's memory is planned for

    def __init__(self, lexical: Sequence[Category], rules: Sequence[Rule], roots: Sequence[Category]) -> None:
        self.lexical_categories = tuple(lexical)
        self.rules = tuple(rules)
        self.roots = tuple(roots)
        mentioned = (category for rule in rules for category in (rule.parent, rule.left, rule.right))
        self.categories = tuple(dict.fromkeys((*lexical, *mentioned, *roots)))
        self._indices = self._index()
        self._on_device: dict[torch.device, Indices[Tensor]] = {}

    def __repr__(self) -> str:
        return (
            f"<Grammar: {len(self.lexical_categories)} lexical categories, "
            f"{len(self.categories)} in all, {len(self.rules)} rules>"
        )

    def _span_labels(self) -> list[int]:
        """For each category, its place on the last axis of span scores."""
        return list(range(len(self.categories)))

    def _index(self) -> Indices[NDArray[np.int64]]:
        restricted = {rule.parent for rule in self.rules if rule.blocks_primary_use}
        restricted &= {rule.primary for rule in self.rules}
        leaf = {category: number for number, category in enumerate(self.lexical_categories)}
        number_of = {category: number for number, category in enumerate(self.categories)}
        base: dict[Category, int] = {}
        full: dict[Category, int] = {}
        slots: list[tuple[int, int, int]] = []  # each one's category, base slot and lexical category
        for category, number in number_of.items():
            base[category] = len(slots)
            slots.append((number, NONE, leaf.get(category, NONE)))
            if category in restricted:
                slots.append((number, base[category], leaf.get(category, NONE)))
            full[category] = len(slots) - 1

        rules = [
            (
                (full if rule.blocks_primary_use else base)[rule.parent],
                (base if rule.combinator.is_forward else full)[rule.left],
                (base if rule.combinator.is_backward else full)[rule.right],
                rule.head_is_left,
                number_of[rule.parent],
            )
            for rule in self.rules
        ]
        slot_category, slot_base, slot_leaf = np.array(slots, np.int64).T.copy()
        parent, left, right, head_is_left, parent_category = np.array(rules, np.int64).reshape(-1, 5).T.copy()
        feeding = [np.flatnonzero((parent == slot) | (parent == slot_base[slot])) for slot in range(len(slots))]
        slot_rules = np.full((len(slots), max(1, *map(len, feeding))), NONE, np.int64)
        for row, feeders in zip(slot_rules, feeding, strict=True):
            row[: len(feeders)] = feeders
        root_slot = np.array([full[root] for root in self.roots], np.int64)
        return Indices(
            slot_category=slot_category,
            slot_label=np.array(self._span_labels(), np.int64)[slot_category],
            slot_base=slot_base,
            slot_leaf=slot_leaf,
            slot_rules=slot_rules,
            rule_parent=parent,
            rule_left=left,
            rule_right=right,
            rule_head_is_left=head_is_left,
            rule_category=parent_category,
            root_slot=root_slot,
            edge_slot=np.repeat(np.arange(len(slots)), list(map(len, feeding))),
            edge_rule=np.concatenate(feeding),
        )


def index_arrays(grammar: Grammar) -> Indices[NDArray[np.int64]]:
    """The grammar's index arrays, for code that runs on the CPU."""
    return grammar._indices


def index_tensors(grammar: Grammar, device: torch.device) -> Indices[Tensor]:
    """The index arrays on `device`, copied there once."""
    if device not in grammar._on_device:
        with torch.inference_mode(False):  # autograd may need to save them later
            grammar._on_device[device] = Indices(*(torch.tensor(array).to(device) for array in grammar._indices))
    return grammar._on_device[device]


def slot_count(grammar: Grammar) -> int:
    """How many numbers a chart cell holds for each sentence."""
    return len(grammar._indices.slot_base)


def span_label_count(grammar: Grammar) -> int:
    """How many scores a model of this grammar gives each span."""
    return grammar._span_label_count


def compile_grammar(
    categories: Iterable[str | Category],
    *,
    roots: Iterable[str | Category] = ("S",),
    composition: Composition = "modifiers",
) -> Grammar:
    r"""Make a grammar from lexical categories, for `CCGDistribution`.

    The rules are all that follow from the categories by application, first-order composition and, if `conj` is among
    them, coordination. Categories match exactly: features do not unify. Derivations are in Eisner's (1996) normal
    form, so each reading of a sentence is counted once.

    Args:
        categories: the lexical categories, in the order of your score tensor's last axis.
        roots: the categories that a whole sentence may have.
        composition: "modifiers" (X|X composes with what is no modifier), "unrestricted" or "none".

    >>> print(*compile_grammar(["N", "N/N", r"S\N"]).rules, sep="\n")
    N/N N => N (>)
    N S\N => S (<)
    """
    if composition not in get_args(Composition):
        raise InputError(f"composition must be one of {', '.join(get_args(Composition))}, not {composition!r}")
    lexical = _distinct(categories, "categories")
    top = _distinct(roots, "roots")
    rules = derive_rules(lexical, composition)
    derivable = {*lexical, *(rule.parent for rule in rules)}
    if derivable.isdisjoint(top):
        raise InputError(f"these categories derive none of the roots ({', '.join(map(str, top))}); set roots=")
    return Grammar(lexical, rules, top)


def _distinct(given: Iterable[str | Category], name: str) -> list[Category]:
    if isinstance(given, str):
        raise InputError(f"{name} must be a list of categories, not one string")
    categories = [parse_category(each) if isinstance(each, str) else each for each in given]
    if not categories:
        raise InputError(f"{name} is empty")
    for position, category in enumerate(categories):
        if isinstance(category, Conjunct):
            raise InputError(f"{name} holds {category}, which only coordination may build")
        if category in categories[:position]:
            raise InputError(f"{name} holds {category} twice")
    return categories
