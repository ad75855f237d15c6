"""The dependency trees of many sentences at once, laid end to end. `sentence.py` has the same for one sentence."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import chain, repeat

import numpy as np

from hdpccg.arrays import Bools, Ints, counts_in_runs, starts_of
from hdpccg.corpus.sentence import BLANK, MAX_WORDS, Sentence
from hdpccg.errors import InputError

NOT_GIVEN, UNUSUAL = -1, -2
"""What stand for a blank head, and for one that is not plainly a small number."""
_NUMBERS = {str(head): head for head in range(MAX_WORDS + 1)} | {BLANK: NOT_GIVEN}  # far quicker than `int`


def written_heads(sentences: Sequence[Sentence]) -> Ints:
    """Each word's head as a number, unchecked."""
    written = chain.from_iterable(sentence.written_heads or [BLANK] * len(sentence.words) for sentence in sentences)
    return np.fromiter(map(_NUMBERS.get, written, repeat(UNUSUAL)), np.int64)


def checked_trees(
    written: Ints, sizes: Ints, sentence_at: Callable[[int], Sentence], on_error: Callable[[InputError], None]
) -> tuple[Ints, Bools]:
    """Each word's head, and whether each sentence has a tree. The heads of one that has none are 0.

    >>> sentences = [Sentence(["a", "b"], ["X", "X"], written_heads=heads) for heads in (["2", "0"], None, ["2", "1"])]
    >>> heads, has_tree = checked_trees(written_heads(sentences), np.array([2, 2, 2]), sentences.__getitem__, print)
    <input>:0: the heads form a cycle through word 1, 'a'
    >>> heads.tolist(), has_tree.tolist()
    ([2, 0, 0, 0, 0, 0], [True, False, False])
    """
    is_doubtful = (written < 0) | (written > np.repeat(sizes, sizes))
    heads = np.where(is_doubtful, 0, written)
    is_doubtful |= _never_reaches_root(heads, sizes)
    has_tree = counts_in_runs(is_doubtful, sizes) == 0
    has_heads = counts_in_runs(written != NOT_GIVEN, sizes) > 0
    starts = starts_of(sizes)
    # `Sentence.tree` has the last word on anything out of the ordinary, and says what is wrong.
    for position in np.flatnonzero(has_heads & ~has_tree).tolist():
        try:
            tree = sentence_at(position).tree()
        except InputError as error:
            tree = None
            on_error(error)
        has_tree[position] = tree is not None
        heads[starts[position] :][: sizes[position]] = tree or 0
    return heads, has_tree


def _links(heads: Ints, sizes: Ints) -> Ints:
    """The position of each word's head among all words. Roots lead to the place after the last, and that to itself."""
    positions = np.where(heads > 0, np.repeat(starts_of(sizes), sizes) + heads - 1, len(heads))
    return np.append(positions, len(heads))


def _never_reaches_root(heads: Ints, sizes: Ints) -> Bools:
    ancestors = _links(heads, sizes)
    for _ in range(int(sizes.max(initial=0)).bit_length()):  # each round doubles the steps that are taken
        ancestors = ancestors[ancestors]
    is_lost: Bools = ancestors[:-1] != len(heads)
    return is_lost


def heads_over_words(heads: Ints, is_word: Bools, sizes: Ints) -> Ints:
    """`without_punctuation` for trees of these sizes.

    >>> heads_over_words(np.array([0, 2, 3, 0]), np.array([True, True, False, True]), np.array([1, 3])).tolist()
    [0, 2, 0]
    """
    links = _links(heads, sizes)
    may_be_head = np.append(is_word, True)
    governors = links[:-1][is_word]
    while not may_be_head[governors].all():
        governors = np.where(may_be_head[governors], governors, links[governors])
    words_in_earlier_sentences = np.repeat(starts_of(counts_in_runs(is_word, sizes)), sizes)
    new_numbers: Ints = np.append(np.cumsum(is_word) - words_in_earlier_sentences, 0)
    return new_numbers[governors]
