"""How the target treebank brackets things, in terms that carry over to another: the tags of head words.

One pass over the target trees counts five things: how each short run of constituents is bracketed, whether a head takes
its left or its right sister first, which of two sisters is the head, how coordinations are headed, and what a
punctuation mark attaches to. The first is the paper's, and the others are ours.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from functools import partial
from typing import Final, NamedTuple, TypeAlias

from hdpccg.corpus.shapes import is_punctuation_mark
from hdpccg.grammar.derivations import Derivation

Bracketing: TypeAlias = "int | tuple[Bracketing, Bracketing]"
"""A binary tree whose leaves are all DAUGHTER."""
DAUGHTER: Final = 1
CONJUNCTION: Final = "CC"

_MOST_DAUGHTERS = 5  # longer runs are too rare to be seen again
_ENOUGH = 6  # cases, before a count is believed
_CLEAR_MAJORITY = 0.9
_ANY = ""  # in a key, for any tag or mark


class MarkAttachment(Enum):
    """What a punctuation mark is joined to. In a tie the first wins."""

    PHRASE = auto()
    WORD_BEFORE = auto()
    WORD_AFTER = auto()


class CoordinationHeads(NamedTuple):
    """Which child is the head at the two steps of a coordination: 0 for the left, and 1 for the right."""

    with_conjunction: int
    with_first_conjunct: int


class _Run(NamedTuple):
    """One way to see a constituent as a few daughters."""

    tags: tuple[str, ...]
    bracketing: Bracketing


class _Dependent(NamedTuple):
    tag: str
    is_left: bool


class _Constituent(NamedTuple):
    tag: str
    """Of its head word."""
    words: int
    """How many are not punctuation."""
    mark: str
    """The word, if this is one punctuation mark."""
    runs: list[_Run]
    latest_dependent: _Dependent | None = None
    has_conjunction: bool = False
    """Whether it is a conjunction and what follows that."""


class TargetConventions:
    """Each tree comes with its words' tags in the coarse treebank's tagset."""

    def __init__(self, trees: Iterable[tuple[Derivation, Sequence[str]]]) -> None:
        self._bracketings: defaultdict[tuple[str, ...], Counter[Bracketing]] = defaultdict(Counter)
        self._left_first: defaultdict[tuple[str, ...], Counter[bool]] = defaultdict(Counter)
        self._heads: defaultdict[tuple[str, str], Counter[int]] = defaultdict(Counter)
        self._heads_with_conjunction: Counter[int] = Counter()
        self._heads_with_first_conjunct: Counter[int] = Counter()
        self._marks: defaultdict[str, Counter[MarkAttachment]] = defaultdict(Counter)
        for tree, tags in trees:
            tree.fold(partial(_leaf, tags), self._count_node)

    def _count_node(self, node: Derivation, children: list[_Constituent]) -> _Constituent:
        if len(children) == 1:
            return children[0]
        left, right = children
        head = children[node.head]
        dependent = _Dependent(children[1 - node.head].tag, is_left=node.head == 1)

        runs = [
            _Run(before.tags + after.tags, (before.bracketing, after.bracketing))
            for before in left.runs
            for after in right.runs
            if len(before.tags) + len(after.tags) <= _MOST_DAUGHTERS
        ]
        for run in runs:
            self._bracketings[(head.tag, *run.tags)][run.bracketing] += 1

        self._heads[left.tag, right.tag][node.head] += 1
        self._heads[left.tag, _ANY][node.head] += 1
        has_conjunction = left.tag == CONJUNCTION and left.latest_dependent is None
        self._heads_with_conjunction[node.head] += has_conjunction
        self._heads_with_first_conjunct[node.head] += right.has_conjunction
        self._count_order(head, dependent)
        self._count_mark(right.mark, left, MarkAttachment.WORD_BEFORE)
        self._count_mark(left.mark, right, MarkAttachment.WORD_AFTER)

        as_one_daughter = _Run((head.tag,), DAUGHTER)
        return _Constituent(
            head.tag, left.words + right.words, "", [as_one_daughter, *runs], dependent, has_conjunction
        )

    def _count_order(self, head: _Constituent, dependent: _Dependent) -> None:
        """When a head turns from one side to the other, that shows which of two sisters it took first."""
        earlier = head.latest_dependent
        if earlier is not None and earlier.is_left != dependent.is_left:
            left, right = (earlier, dependent) if earlier.is_left else (dependent, earlier)
            self._left_first[left.tag, head.tag, right.tag][earlier.is_left] += 1
            self._left_first[left.tag, right.tag][earlier.is_left] += 1

    def _count_mark(self, mark: str, sister: _Constituent, if_one_word: MarkAttachment) -> None:
        if mark and sister.words:
            attachment = if_one_word if sister.words == 1 else MarkAttachment.PHRASE
            self._marks[mark][attachment] += 1
            self._marks[_ANY][attachment] += 1

    def bracketing(self, head: int, tags: Sequence[str]) -> Bracketing | None:
        """The commonest bracketing of daughters with these tags, if they were seen: the paper's rule."""
        counts = self._bracketings.get((tags[head], *tags))
        return counts.most_common(1)[0][0] if counts else None

    def takes_left_first(self, left: str, head: str, right: str) -> bool:
        """Which of its two next sisters a head takes first. The paper has the left one always."""
        for key in (left, head, right), (left, right):
            if counts := self._left_first.get(key):
                return counts[True] >= counts[False]
        return True

    def head(self, left: str, right: str) -> int | None:
        """Which of two sisters is the head, where the target treebank leaves no doubt."""
        for key in (left, right), (left, _ANY):
            counts = self._heads[key]
            if counts.total() >= _ENOUGH:
                ((side, count),) = counts.most_common(1)
                if count >= _CLEAR_MAJORITY * counts.total():
                    return side
        return None

    def coordination_heads(self) -> CoordinationHeads | None:
        """How the target heads a coordination, or None if it has none. In a tie the right child is the head."""
        if not self._heads_with_first_conjunct.total():
            return None
        steps = self._heads_with_conjunction, self._heads_with_first_conjunct
        return CoordinationHeads(*(int(counts[1] >= counts[0]) for counts in steps))

    def attachment_of(self, mark: str) -> MarkAttachment:
        """What this mark is usually joined to, or if it is rare, what any mark is."""
        counts = self._marks[mark] if self._marks[mark].total() >= _ENOUGH else self._marks[_ANY]
        return max(MarkAttachment, key=counts.__getitem__)


def _leaf(tags: Sequence[str], leaf: Derivation, position: int) -> _Constituent:
    tag = tags[position]
    runs = [_Run((tag,), DAUGHTER)]
    if is_punctuation_mark(leaf.word):
        return _Constituent(tag, words=0, mark=leaf.word, runs=runs)
    return _Constituent(tag, words=1, mark="", runs=runs)
