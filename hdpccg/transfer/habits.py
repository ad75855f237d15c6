"""How the target treebank brackets things, in terms that carry over to another: the tags of head words."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Final, NamedTuple, TypeAlias

from hdpccg.corpus.shapes import is_mark
from hdpccg.grammar.derivations import Derivation

Shape: TypeAlias = "int | tuple[Shape, Shape]"
"""A binary tree whose leaves are all 1, for one daughter."""

CONJUNCTION: Final = "CC"
_MOST_DAUGHTERS, _ENOUGH, _CLEAR = 5, 6, 0.9


class _Seen(NamedTuple):
    tag: str
    words: int
    """How many are not punctuation."""
    mark: str
    """The word, if this is one punctuation mark."""
    cuts: list[tuple[tuple[str, ...], Shape]]
    """The ways to see it as a few daughters."""
    last: tuple[str, bool] | None
    """The tag of the latest dependent, and whether it came on the left."""
    is_marked: bool = False
    """Whether it is a conjunction and what follows that."""


class Habits:
    def __init__(self, trees: Iterable[tuple[Derivation, Sequence[str]]]) -> None:
        """Each tree comes with its words' tags in the coarse treebank's tagset."""
        self._shapes: defaultdict[tuple[str, ...], Counter[Shape]] = defaultdict(Counter)
        self._left_first: defaultdict[tuple[str, ...], Counter[bool]] = defaultdict(Counter)
        self._heads: defaultdict[tuple[str, ...], Counter[int]] = defaultdict(Counter)
        self._coordinations = Counter[int](), Counter[int]()
        self._marks: defaultdict[str, Counter[int]] = defaultdict(Counter)
        for tree, tags in trees:

            def leaf(node: Derivation, position: int, tags: Sequence[str] = tags) -> _Seen:
                tag, mark = tags[position], is_mark(node.word)
                return _Seen(tag, not mark, node.word * mark, [((tag,), 1)], None)

            tree.fold(leaf, self._note)

    def _note(self, node: Derivation, children: list[_Seen]) -> _Seen:
        if len(children) == 1:
            return children[0]
        (left, right), head, other = children, children[node.head], children[1 - node.head]
        cuts = [
            (before + after, (first, second))
            for before, first in left.cuts
            for after, second in right.cuts
            if len(before + after) <= _MOST_DAUGHTERS
        ]
        for tags, shape in cuts:
            self._shapes[(head.tag, *tags)][shape] += 1
        key: tuple[str, ...]
        for key in (left.tag, right.tag), (left.tag, ""):
            self._heads[key][node.head] += 1
        is_marked = left.tag == CONJUNCTION and left.last is None
        for step, applies in enumerate((is_marked, right.is_marked)):
            self._coordinations[step][node.head] += applies
        on_left = other is left
        if head.last is not None and head.last[1] != on_left:
            before, after = (other.tag, head.last[0]) if on_left else (head.last[0], other.tag)
            for key in (before, head.tag, after), (before, after):
                self._left_first[key][not on_left] += 1
        for mark, neighbour, side in (right.mark, left, -1), (left.mark, right, 1):
            if mark and neighbour.words:
                for name in mark, "":
                    self._marks[name][side if neighbour.words == 1 else 0] += 1
        return _Seen(head.tag, left.words + right.words, "", [((head.tag,), 1), *cuts], (other.tag, on_left), is_marked)

    def shape(self, head: int, tags: Sequence[str]) -> Shape | None:
        """The commonest bracketing of daughters with these tags: the paper's rule."""
        counts = self._shapes.get((tags[head], *tags))
        return counts.most_common(1)[0][0] if counts else None

    def takes_left_first(self, left: str, head: str, right: str) -> bool:
        """Which of its two next sisters a head takes first. The paper has the left one always."""
        for key in (left, head, right), (left, right):
            if counts := self._left_first.get(key):
                return counts[True] >= counts[False]
        return True

    def head(self, left: str, right: str) -> int | None:
        """Which of two sisters is the head, where the target treebank leaves no doubt."""
        for key in (left, right), (left, ""):
            counts = self._heads[key]
            if counts.total() >= _ENOUGH and counts.most_common(1)[0][1] >= _CLEAR * counts.total():
                return counts.most_common(1)[0][0]
        return None

    def coordination_heads(self) -> tuple[int, int] | None:
        """The head where a conjunction joins what follows it, and where that joins what came before."""
        first, second = (max((1, 0), key=counts.__getitem__) for counts in self._coordinations)
        return (first, second) if self._coordinations[1].total() else None

    def clings(self, mark: str) -> int:
        """Whether a punctuation mark joins the word before it (-1), the word after it (1) or a phrase (0)."""
        counts = self._marks[mark] if self._marks[mark].total() >= _ENOUGH else self._marks[""]
        return max((0, -1, 1), key=counts.__getitem__)
