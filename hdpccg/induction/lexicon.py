"""Category induction: which categories each tag may take (Bisk & Hockenmaier 2013, section 3)."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import product

from hdpccg.grammar.categories import BACKWARD, CONJ, FORWARD, Category, Functor, N, S, arity, parse_category
from hdpccg.induction.settings import GrammarSettings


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
    """Grow the seeds of each tag, given the pairs of tags that stand side by side. A round adds one argument."""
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
    for modified in neighbours & _MODIFIABLE:
        if arity(modified) < settings.max_arity:
            yield Functor(modified, slash, modified)
    if CONJ in own:
        return
    for argument in neighbours & {N, S, *(PREDICATES if settings.complex_arguments else ())}:
        for result in own - {N, argument}:
            if arity(result) < settings.max_arity:
                yield Functor(result, slash, argument)
