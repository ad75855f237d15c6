"""Makes dependency trees projective, for whatever joins only whole phrases.

Heads count from 1, and 0 is the root.
"""

from __future__ import annotations

from collections.abc import Sequence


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
