"""What can be said of each word of a tree whose order is not known, as numbers for a tagger.

A word's *marker* is its commonest dependent that is not punctuation, which tends to be its adposition, article or
auxiliary. Its *rival* is the largest other dependent of its head, as a subject may be for an object.
Nothing here depends on the order in which the bag lists its words.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hdpccg.arrays import Bools, Ints, bounds_of
from hdpccg.corpus.shapes import is_punctuation_mark, shape
from hdpccg.memo import Memo
from hdpccg.models.ordering.bags import Word
from hdpccg.models.ordering.hashing import MIX, text_hash
from hdpccg.models.ordering.lexicon import Lexicon
from hdpccg.tagger.attributes import TokenAttributes

_SIZE_LIMITS = (1, 2, 3, 5, 8, 14)
_OFTEN = 30  # a word with so many tokens in training is no name, so its capital says that it opens the sentence


class _Spelling(NamedTuple):
    word: int
    pos: int
    coarse: int
    case: int
    ending: int
    frequency: int
    is_mark: bool
    opens: bool


class DescribedTrees(NamedTuple):
    """Trees whose words are laid end to end."""

    attributes: TokenAttributes
    """Each word's own, and under the prefixes `h_`, `hh_` and `rival_`, those of its head, its head's and its rival."""
    own_names: Collection[str]
    heads: Ints
    """Each one's position, or for a root the number of words."""
    labels: list[str | None]
    fingerprints: Ints
    """A hash of each word's own attributes, by which to break ties."""


class TreeDescriber:
    """Gives the words of full trees their attributes. A word that has no tag is given its likeliest."""

    def __init__(self, lexicon: Lexicon) -> None:
        self._lexicon = lexicon
        self._spellings = Memo(self._spelling)

    def _spelling(self, word: tuple[str, str | None, str | None]) -> _Spelling:
        text, tag, fine_tag = word
        lexicon = self._lexicon
        entry = lexicon.entries[lexicon.options(text, tag, fine_tag)[0]]
        frequency = sum(count for _, count in lexicon.counts.get(text.lower(), ()))
        texts = lexicon.name(text), entry.finest_tag, entry.tag, shape(text)[:2], text[-2:].lower()
        word_hash, pos, coarse, case, ending = map(text_hash, texts)
        opens = frequency >= _OFTEN and len(text) > 1 and text.istitle()
        return _Spelling(word_hash, pos, coarse, case, ending, frequency, is_punctuation_mark(text), opens)

    def describe(self, trees: Sequence[Sequence[Word]]) -> DescribedTrees:
        """With the attributes that `templates.GUESSER` names."""
        spellings = [self._spellings[word.text, word.tag, word.fine_tag] for tree in trees for word in tree]
        # In each array below, one more row stands for no word. It is the head of the roots, and of itself.
        columns = np.array([*spellings, (0,) * len(_Spelling._fields)], np.int64).T
        own = dict(zip(_Spelling._fields, columns, strict=True))
        frequency = own.pop("frequency")
        is_mark = own.pop("is_mark") > 0
        heads = _head_rows(trees)
        sizes = _summed_over_subtrees(np.ones_like(heads), heads)
        own |= _subtree_attributes(own, sizes, heads)
        own |= _dependent_attributes(own, frequency, is_mark, sizes, heads)

        fingerprints = np.zeros_like(heads)
        for values in own.values():
            fingerprints = _mixed(fingerprints + values)
        themselves = np.arange(len(heads))
        largest, second_largest = _first_two(heads, ~is_mark, fingerprints, sizes)
        rivals = np.where(largest[heads] == themselves, second_largest[heads], largest[heads])

        attributes: dict[str, Ints] = {}
        for name, values in own.items():
            in_32_bits = (_mixed(values) >> 33).astype(np.int32)
            for prefix, rows in ("", themselves), ("h_", heads), ("hh_", heads[heads]), ("rival_", rivals):
                attributes[prefix + name] = in_32_bits[rows[:-1]]
        labels = [word.label for tree in trees for word in tree]
        tokens = TokenAttributes(bounds_of(trees), attributes, commas=np.zeros(0, np.int32))
        return DescribedTrees(tokens, list(own), heads[:-1], labels, fingerprints[:-1])


def _head_rows(trees: Sequence[Sequence[Word]]) -> Ints:
    """The row of each word's head, with the trees laid end to end, and then the row for no word."""
    nobody = sum(map(len, trees))
    heads: list[int] = []
    for tree in trees:
        first = len(heads)
        heads += [first + word.head - 1 if word.head else nobody for word in tree]
    return np.array([*heads, nobody])


def _subtree_attributes(own: Mapping[str, Ints], sizes: Ints, heads: Ints) -> dict[str, Ints]:
    """How large each word's subtree is, whether it seems to open the sentence, and how many capitals it has."""
    return {
        "size": np.searchsorted(_SIZE_LIMITS, sizes),
        "opens": _summed_over_subtrees(own["opens"], heads).clip(max=1),
        "capitals": _summed_over_subtrees(own["case"] == text_hash("Aa"), heads).clip(max=2),
    }


def _dependent_attributes(
    own: Mapping[str, Ints], frequency: Ints, is_mark: Bools, sizes: Ints, heads: Ints
) -> dict[str, Ints]:
    """Each word's markers, and the punctuation and tags among its dependents."""
    marker, second_marker = _first_two(heads, ~is_mark, own["pos"], own["word"], frequency)
    return {
        "marker": own["word"][marker],
        "marker_pos": own["pos"][marker],
        "second_marker": own["word"][second_marker],
        "marks": _of_dependents(own["word"] * is_mark, heads),
        "dependents": _of_dependents(own["coarse"] * ~is_mark, heads),
        "small_dependents": _of_dependents(own["pos"] * (~is_mark & (sizes == 1)), heads),
    }


def _mixed(values: Ints) -> Ints:
    products = values * np.int64(MIX)
    mixed: Ints = products ^ (products >> 29)
    return mixed


def _summed_over_subtrees(values: Ints | Bools, heads: Ints) -> Ints:
    totals = np.zeros(len(heads), np.int64)
    words = ancestors = np.flatnonzero(values[:-1])
    while len(words):
        np.add.at(totals, ancestors, values[words].astype(np.int64))
        goes_on = heads[ancestors] != len(heads) - 1
        words = words[goes_on]
        ancestors = heads[ancestors[goes_on]]
    return totals


def _of_dependents(values: Ints, heads: Ints) -> Ints:
    """A hash of the values of each word's dependents, in whatever order. Those that are 0 do not count."""
    totals = np.zeros(len(heads), np.int64)
    np.add.at(totals, heads, _mixed(values))
    totals[-1] = 0
    return totals


def _first_two(heads: Ints, is_candidate: Bools, *keys: Ints) -> tuple[Ints, Ints]:
    """Each word's two dependents with the greatest keys, of which the last counts most. The last row is none."""
    nobody = len(heads) - 1
    candidates = np.flatnonzero(is_candidate & (heads != nobody))
    ranked = candidates[np.lexsort([key[candidates] for key in (*keys, heads)])][::-1]
    places = np.arange(len(ranked)) - np.searchsorted(-heads[ranked], -heads[ranked])
    found = np.full((2, len(heads)), nobody)
    found[places[places < 2], heads[ranked[places < 2]]] = ranked[places < 2]
    return found[0], found[1]
