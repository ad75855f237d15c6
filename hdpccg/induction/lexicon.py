"""Category induction: which categories each tag may take (Bisk & Hockenmaier 2013, section 3)."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from hdpccg.grammar.categories import (
    BACKWARD,
    CONJ,
    FORWARD,
    Category,
    Functor,
    N,
    S,
    arity,
    parse_category,
)

_MODIFIABLE = frozenset(map(parse_category, ("S", "N", "S/S", r"S\S", "N/N", r"N\N")))
# Each says what another does with its arguments in the other order, as (S\N)/N for the first.
_REDUNDANT = frozenset(map(parse_category, (r"(S/N)\N", r"(S/N)\S", r"(N/N)\N", r"(S/S)\S")))


def induce_lexicon(
    seeds: Mapping[int, Category | None], neighbours: Iterable[tuple[int, int]], rounds: int = 2, max_arity: int = 2
) -> dict[int, set[Category]]:
    """Grow the seeds of each tag, given the pairs of tags that stand side by side."""
    neighbours = list(neighbours)
    lexicon = {tag: set() if seed is None else {seed} for tag, seed in seeds.items()}
    for _ in range(rounds):
        before = {tag: frozenset(categories) for tag, categories in lexicon.items()}
        for left, right in neighbours:
            lexicon[left].update(_proposals(before[left], FORWARD, before[right], max_arity))
            lexicon[right].update(_proposals(before[right], BACKWARD, before[left], max_arity))
    return lexicon


def _proposals(
    own: frozenset[Category], slash: str, neighbours: frozenset[Category], max_arity: int
) -> Iterator[Category]:
    for modified in neighbours & _MODIFIABLE:
        yield Functor(modified, slash, modified)
    if CONJ in own:
        return
    for argument in neighbours & {N, S}:
        for result in own - {N, argument}:
            if arity(result) < max_arity and (category := Functor(result, slash, argument)) not in _REDUNDANT:
                yield category
