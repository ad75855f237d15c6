"""Makes dependency trees projective, for whatever joins only whole phrases.

Heads count from 1, and 0 is the root.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

_ABOVE = "^"


class Label(NamedTuple):
    """An arc's label in a projective tree, which also says where the word was before (Nivre and Nilsson 2005)."""

    relation: str
    moved_from: str = ""
    """For a word that was lifted, the main relation of its own head. For one that was moved a step down, `^`."""


def projective(heads: Sequence[int]) -> list[int]:
    """With one root, and each crossing arc lifted to an ancestor, shortest first (Nivre and Nilsson 2005).

    >>> projective([3, 0, 2])
    [2, 0, 2]
    """
    root = list(heads).index(0) + 1
    lifted = [0, *(head or root for head in heads)]  # any further root hangs from the first
    lifted[root] = 0

    def is_below(word: int, ancestor: int) -> bool:
        while word and word != ancestor:
            word = lifted[word]
        return word == ancestor

    def is_crossed(word: int) -> bool:
        head = lifted[word]
        return not all(is_below(between, head) for between in range(min(word, head) + 1, max(word, head)))

    while crossed := [word for word in range(1, len(lifted)) if is_crossed(word)]:
        shortest = min(crossed, key=lambda word: abs(word - lifted[word]))
        lifted[shortest] = lifted[lifted[shortest]]
    return lifted[1:]


def labels_with_moves(own_heads: Sequence[int], heads: Sequence[int], relations: Sequence[str]) -> list[Label]:
    """The labels of the tree `heads`, from which `with_moves_undone` can mostly find `own_heads` again.

    >>> labels_with_moves([3, 0, 2], [2, 0, 2], ["obj", "root", "xcomp"])[0]
    Label(relation='obj', moved_from='xcomp')
    """
    labels = []
    for own_head, head, relation in zip(own_heads, heads, relations, strict=True):
        if own_head == head or 0 in (own_head, head):
            labels.append(Label(relation))
        else:
            labels.append(Label(relation, _ABOVE if own_head == heads[head - 1] else _main(relations[own_head - 1])))
    return labels


def with_moves_undone(heads: Sequence[int], labels: Sequence[Label]) -> list[int]:
    """A lifted word goes to the highest word below its head that has the named relation, and of those the nearest.

    >>> with_moves_undone([2, 0, 2], [Label("obj", "xcomp"), Label("root"), Label("xcomp")])
    [3, 0, 2]
    """
    restored = list(heads)
    for word, (_, moved_from) in enumerate(labels, 1):
        if not moved_from or not (head := restored[word - 1]):
            continue
        if moved_from == _ABOVE:
            restored[word - 1] = restored[head - 1] or head
            continue
        level = [head]
        # The word's own phrase is passed over, so no cycle can come of this.
        while level := [other for other, above in enumerate(restored, 1) if above in level and other != word]:
            if fitting := [other for other in level if _main(labels[other - 1].relation) == moved_from]:
                restored[word - 1] = min(fitting, key=lambda other: abs(other - word))
                break
    return restored


def _main(relation: str) -> str:
    return relation.partition(":")[0]


def with_marks_lifted(heads: Sequence[int], is_mark: Sequence[bool]) -> list[int]:
    """Punctuation at the edge of a phrase moves up to the phrase's governor. The tree stays projective.

    Treebanks differ in this, so training shows the model both ways.
    """
    lifted = list(heads)
    for position, head in enumerate(heads):
        has_dependents = position + 1 in heads
        if is_mark[position] and head and heads[head - 1] and not has_dependents:
            further_out = range(position + 1, len(heads)) if position >= head else range(position)
            if not any(heads[other] == head for other in further_out):
                lifted[position] = heads[head - 1]
    return projective(lifted)
