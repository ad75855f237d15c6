"""The one order of a bag that makes the search blind to the order in which it came.

Ties in the search go by position, so a bag that is given in its gold order would otherwise leak that order. Sorting by
the words is not enough, since two copies of "the" differ in what they depend on. This is colour refinement, as in
testing graphs for isomorphism: a word's colour is refined by those of the words that it is linked to, until that tells
no more apart.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from operator import attrgetter
from typing import Any

from hdpccg.models.ordering.bags import Word
from hdpccg.models.ordering.hashing import text_hash

_description = attrgetter("form", "tag", "label", "fine_tag", "lemma", "features")


def canonical_order(bag: Sequence[Word]) -> list[int]:
    """The positions of the words, in an order that depends only on what is said of them.

    >>> bags = [Word("a"), Word("b")], [Word("b"), Word("a")]
    >>> first, second = ([bag[position].form for position in canonical_order(bag)] for bag in bags)
    >>> first == second
    True
    """
    links = _links(bag)
    colours = _ranks([_first_colour(*_description(word), word.head == 0) for word in bag])
    while any(links):
        surroundings = [sorted((kind, colours[other]) for kind, other in own) for own in links]
        refined = _ranks(list(zip(colours, surroundings, strict=True)))
        if max(refined) == max(colours):
            # Linked words that still look alike are interchangeable. So any one is marked, and the refining goes on.
            twins = [position for position, own in enumerate(links) if own and colours.count(colours[position]) > 1]
            if not twins:
                break
            marked = min(twins, key=colours.__getitem__)
            refined = _ranks([(colour, position == marked) for position, colour in enumerate(colours)])
        colours = refined
    return sorted(range(len(bag)), key=colours.__getitem__)


@lru_cache(maxsize=1 << 16)
def _first_colour(form: Any, tag: Any, label: Any, fine_tag: Any, lemma: Any, features: Any, is_root: bool) -> int:
    """All that is said of a word, apart from its links."""
    return text_hash(repr((Word(form, tag, None, label, fine_tag, lemma, features), is_root)))


def _links(bag: Sequence[Word]) -> list[list[tuple[int, int]]]:
    """For each word, the kind and other end of each link: 1 to its head, 2 to what it follows, and negative back."""
    links: list[list[tuple[int, int]]] = [[] for _ in bag]
    for position, word in enumerate(bag):
        for kind, other in enumerate((word.head, word.follows), 1):
            if other:
                links[position].append((kind, other - 1))
                links[other - 1].append((-kind, position))
    return links


def _ranks(keys: list[Any]) -> list[int]:
    """Each key's place among the distinct keys."""
    ranks = [0] * len(keys)
    for before, position in pairwise(sorted(range(len(keys)), key=keys.__getitem__)):
        ranks[position] = ranks[before] + (keys[position] != keys[before])
    return ranks
