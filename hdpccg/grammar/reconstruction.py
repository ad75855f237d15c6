"""Builds the normal-form derivation of a sentence whose lexical categories are given.

Some treebanks publish categories and no trees. The categories leave little choice, so CKY finds the cheapest
derivation, where anything but application has a cost. Composition and type raising then appear only where they must,
and Eisner's (1996) constraint settles the order of compositions. The costs below only rank the alternatives, from the
ordinary to the exotic; their sizes mean nothing else.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Final, NamedTuple, TypeAlias

from hdpccg.grammar.categories import (
    CONJ,
    FRAGMENTS,
    Atom,
    Category,
    Conjunct,
    arity,
    is_modifier,
    is_punctuation,
    parse_category,
    target,
)
from hdpccg.grammar.combinators import Combinator
from hdpccg.grammar.derivations import Derivation, glue
from hdpccg.grammar.unification import combinations, head_child, name_combinator, unify

_CLAUSES = r"S[pss]\NP S[ng]\NP S[adj]\NP S[to]\NP S[dcl]/NP (S[to]\NP)/NP"
# Each source may become each result, at a cost.
_UNARY: Final = (
    ("N N[num]", "NP", 1),
    ("NP", r"S[X]/(S[X]\NP)", 8),
    ("NP", r"(S[X]\NP)\((S[X]\NP)/NP)", 9),
    ("PP", r"(S[X]\NP)\((S[X]\NP)/PP)", 9),
    (_CLAUSES, r"N\N", 12),
    (_CLAUSES, r"NP\NP", 13),
    (r"S[pss]\NP S[ng]\NP S[to]\NP", r"(S\NP)\(S\NP) S/S", 14),
    (r"S[ng]\NP", "NP", 15),
)
_FROM_TREES = 16  # any other type-changing rule of the given trees
_COSTS: Final = {"": 0, "Bx": 4, "B": 5, "B2": 6, "B3": 7, "S": 20}
_PLAIN_NOUN = 1  # the cost of N => NP, the one type change that is always allowed
_MARK_AS_CONJUNCTION = 3
_UNSATURATED_ROOT = 2
_MARK_BEFORE = 0.5
_PER_WORD = 1e-3  # small enough to do no more than break ties
_ROUNDING = 1e-9
_MOST_ITEMS = 48  # in a cell; with the next, it keeps free composition from filling the chart
_MOST_ARGUMENTS = 5


class _Item(NamedTuple):
    cost: float
    tree: Derivation


_Cell: TypeAlias = dict[tuple[Category, str], _Item]
"""The cheapest item for each category and direction of composition, if that is what made it."""


class Reconstructor:
    """Knows the combinators, common type-changing rules, and those in `trees` as well as their roots."""

    def __init__(self, trees: Iterable[Derivation] = ()) -> None:
        self._changes: defaultdict[tuple[Category, ...], dict[Category, int]] = defaultdict(dict)
        self._roots: set[Category] = set()
        for sources, results, cost in _UNARY:
            for source in map(parse_category, sources.split()):
                self._changes[(source,)] |= dict.fromkeys(map(parse_category, results.split()), cost)
        for tree in trees:
            self._roots.add(tree.category)
            for node in tree.nodes():
                if len(node.children) == 1 or node.combinator is Combinator.TYPE_CHANGING:
                    children = tuple(child.category for child in node.children)
                    self._changes[children].setdefault(node.category, _FROM_TREES)

    def derivation(self, leaves: Sequence[Derivation]) -> Derivation:
        """The derivation over these leaves, or failing that the fewest fragments, under the category FRAG."""
        for freely in (False, True):  # most sentences need only application, which is far quicker
            chart = self._chart(leaves, freely)
            rooted = [
                _Item(item.cost + cost, item.tree)
                for item in chart[0, len(leaves)].values()
                if (cost := self._root_cost(item.tree.category)) is not None
            ]
            if rooted:
                return min(rooted, key=_cost).tree
        return _fragments(chart, len(leaves))

    def _root_cost(self, category: Category) -> int | None:
        if isinstance(category, Atom) and category.base in ("S", "NP", "PP"):
            return 0
        is_predicate = target(category).base == "S" and unify(category, parse_category(r"S\NP"))
        return _UNSATURATED_ROOT if is_predicate or category in self._roots else None

    def _chart(self, leaves: Sequence[Derivation], freely: bool) -> dict[tuple[int, int], _Cell]:
        chart: dict[tuple[int, int], _Cell] = {}
        for width in range(1, len(leaves) + 1):
            for start in range(len(leaves) - width + 1):
                stop = start + width
                cell = _Cell()
                if width == 1:
                    cell[leaves[start].category, ""] = _Item(0, leaves[start])
                for split in range(start + 1, stop):
                    for left in chart[start, split].values():
                        for right in chart[split, stop].values():
                            for parent, combinator, cost in self._binary(left.tree, right.tree, width, freely):
                                _offer(cell, parent, combinator, left.cost + right.cost + cost, left.tree, right.tree)
                for _ in range(2):  # N, NP, S/(S\NP)
                    for cost, tree in list(cell.values()):
                        for parent, more in self._changes.get((tree.category,), {}).items():
                            if freely or more == _PLAIN_NOUN:
                                _offer(cell, parent, name_combinator(parent, tree.category), cost + more, tree)
                chart[start, stop] = dict(sorted(cell.items(), key=lambda pair: pair[1].cost)[:_MOST_ITEMS])
        return chart

    def _binary(
        self, left: Derivation, right: Derivation, width: int, freely: bool
    ) -> Iterator[tuple[Category, Combinator, float]]:
        """Each way to join two trees, with its cost. Unless `freely`, nothing composes or changes its type."""
        first = left.category
        second = right.category
        for parent, combinator in combinations(first, second):
            primary = left if combinator.is_forward else right
            cost = _COSTS[combinator.value[1:]]
            if cost and (not freely or arity(parent) > _MOST_ARGUMENTS):
                continue
            if _composed(primary.combinator) != combinator.value[0]:
                # As in the Parallel Meaning Bank, adverbials attach above auxiliaries, and other modifiers low.
                leaning = 0
                if combinator.is_backward and is_modifier(second):
                    leaning = -1 if target(second).base == "S" else 1
                yield parent, combinator, cost + _PER_WORD * width * leaning
        if isinstance(second, Conjunct):
            if features := unify(first, second.category):
                yield second.category if features[0] else first, Combinator.COORDINATION, 0
        elif not is_punctuation(second) and (first == CONJ or str(first) in (",", ";")):
            yield Conjunct(second), Combinator.CONJUNCTION, 0 if first == CONJ else _MARK_AS_CONJUNCTION
        # Marks attach as high as they can, and by choice to what they follow.
        if is_punctuation(second) and not is_punctuation(first):
            yield first, Combinator.RIGHT_PUNCTUATION, -2 * _PER_WORD * width
        elif is_punctuation(first) and not is_punctuation(second):
            yield second, Combinator.LEFT_PUNCTUATION, _MARK_BEFORE - 2 * _PER_WORD * width
        for parent, cost in self._changes.get((first, second), {}).items() if freely else ():
            yield parent, Combinator.TYPE_CHANGING, cost


def _cost(item: _Item) -> float:
    return item.cost


def _composed(combinator: Combinator | None) -> str:
    """The direction of a composition that bars its result from being a primary functor that way."""
    return combinator.value[0] if combinator is not None and combinator.value[1:] == "B" else ""


def _offer(cell: _Cell, parent: Category, combinator: Combinator, cost: float, *children: Derivation) -> None:
    """Put an item into the cell, unless one as cheap is there."""
    key = parent, _composed(combinator)
    if key not in cell or cost < cell[key].cost - _ROUNDING:
        head = head_child(combinator, *(child.category for child in children))
        cell[key] = _Item(cost, Derivation(parent, children, combinator, head))


def _fragments(chart: dict[tuple[int, int], _Cell], size: int) -> Derivation:
    """Cover the sentence with the fewest constituents, and of such covers the cheapest."""
    covers: list[list[_Item]] = [[]]  # of each prefix
    for stop in range(1, size + 1):
        options = (
            [*covers[start], min(chart[start, stop].values(), key=_cost)] for start in range(stop) if chart[start, stop]
        )
        covers.append(min(options, key=lambda items: (len(items), sum(map(_cost, items)))))
    trees = [item.tree for item in covers[-1]]
    return glue(trees, 0) if len(trees) > 1 else Derivation(FRAGMENTS, (trees[0],), Combinator.GLUE)
