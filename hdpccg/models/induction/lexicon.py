"""Category induction: which categories each tag may take (Bisk and Hockenmaier 2013, section 3).

Nouns start with N, verbs with S, and other tags with nothing. In each round, every tag may learn from each tag that
stands next to it somewhere in the corpus: it may modify that neighbour (X|X), or take it as one more argument. Nouns
take no arguments. The result is far too large, and training finds the small part of it that the language uses.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import product

from hdpccg.grammar.categories import BACKWARD, CONJ, FORWARD, Category, Functor, N, S, arity, parse_category
from hdpccg.models.induction.settings import GrammarSettings


def _categories(names: str) -> frozenset[Category]:
    return frozenset(map(parse_category, names.split()))


_MODIFIABLE = _categories(r"S N S/S S\S N/N N\N")
PREDICATES = _categories(r"S\N S/N")
# Each says what another does with its arguments in the other order, as (S\N)/N for the first.
_REDUNDANT = _categories(r"(S/N)\N (S/N)\S")
# The authors bar these too. They cover the same strings as their mirror images, but with the last
# word as head, which is what a head-final language needs.
_HEAD_FINAL = _categories(r"(N/N)\N (S/S)\S")


def induce_lexicon(
    seeds: Mapping[int, Category | None],
    neighbours: Iterable[tuple[int, int]],
    settings: GrammarSettings,
    barred: frozenset[Category] = _REDUNDANT | _HEAD_FINAL,
) -> dict[int, set[Category]]:
    r"""Each tag's categories.

    Args:
        seeds: each tag's first category, if it has one.
        neighbours: the pairs of tags that stand side by side.
        settings: `grammar.*`. There are `max_arity` rounds, since a round adds one argument.
        barred: categories that are never proposed.

    >>> lexicon = induce_lexicon({0: N, 1: S}, [(0, 1)], GrammarSettings(max_arity=1))  # as in "dogs bark"
    >>> [sorted(map(str, lexicon[tag])) for tag in (0, 1)]
    [['N', 'S/S'], ['N\\N', 'S', 'S\\N']]
    """
    neighbours = list(neighbours)
    lexicon = {tag: set() if seed is None else {seed} for tag, seed in seeds.items()}
    for _ in range(settings.max_arity):
        before = {tag: frozenset(categories) for tag, categories in lexicon.items()}
        for left, right in neighbours:
            lexicon[left] |= set(_proposals(before[left], FORWARD, before[right], settings)) - barred
            lexicon[right] |= set(_proposals(before[right], BACKWARD, before[left], settings)) - barred
    return lexicon


def open_inventory(settings: GrammarSettings) -> set[Category]:
    """All that induction could give any tag in any language."""
    lexicon = induce_lexicon({0: N, 1: S}, product((0, 1), (0, 1)), settings, barred=_REDUNDANT)
    return lexicon[0] | lexicon[1]


def _proposals(
    own: frozenset[Category], slash: str, neighbours: frozenset[Category], settings: GrammarSettings
) -> Iterator[Category]:
    """What a tag with its `own` categories may learn from a neighbour on the side that `slash` points to."""
    for modified in neighbours & _MODIFIABLE:
        if arity(modified) < settings.max_arity:
            yield Functor(modified, slash, modified)
    if CONJ in own:
        return
    for argument in neighbours & {N, S, *(PREDICATES if settings.complex_arguments else ())}:
        for result in own - {N, argument}:
            if arity(result) < settings.max_arity:
                yield Functor(result, slash, argument)
