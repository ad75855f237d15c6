"""The features of a model: chosen from the gold derivations, and looked up for whole forests at once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hdpccg.forest.compiled import Floats, Ints
from hdpccg.forest.forest import Forest
from hdpccg.forest.tuples import TupleIndex, distinct, numbered
from hdpccg.loglinear.facts import SIDE, Facts, facts_by_kind, needs, values_of
from hdpccg.loglinear.sparse import FeatureMatrix, Incidence
from hdpccg.loglinear.templates import Atom, Template
from hdpccg.loglinear.words import Text

_FAMILIES = ({"h", "d"}, {"first", "split", "last"}, {"RULE", "SYM", "LE"}, {"CFG", "ODDS"})


class Candidates(NamedTuple):
    """A forest, and what its features are read from."""

    forest: Forest
    text: Text
    rules: Ints | None
    """The rule of each production; None if the forest is a coarse treebank's."""


def atoms_of(template: Template) -> tuple[Atom, ...]:
    return (SIDE, *template.atoms) if template.edges == "binary" else template.atoms


class _Group:
    """Templates that need the same families of facts."""

    def __init__(self, kind: str, templates: dict[int, Template]) -> None:
        self.kind, self.templates = kind, list(templates)
        self.atoms = sorted({atom for template in templates.values() for atom in atoms_of(template)})
        self.columns = [list(map(self.atoms.index, atoms_of(template))) for template in templates.values()]
        self.facts = sorted({fact for atom in self.atoms for fact in needs(atom, kind)})

    def bundled(self, facts: Facts, text: Text, apart: Sequence[str] = ()) -> tuple[Ints, Ints]:
        """The atoms' values for each bundle of edges, and each edge's bundle."""
        firsts, which = numbered(np.stack([facts[name] for name in (*self.facts, *apart)], 1))
        own = {name: facts[name].take(firsts) for name in self.facts}
        return np.stack([values_of(atom, own, text) for atom in self.atoms], 1), which


def _grouped(templates: Sequence[Template]) -> list[_Group]:
    groups: defaultdict[tuple[Any, ...], dict[int, Template]] = defaultdict(dict)
    for number, template in enumerate(templates):
        facts = {fact.partition(".")[0] for atom in template.atoms for fact in needs(atom, template.edges)}
        groups[template.edges, *(facts.isdisjoint(family) for family in _FAMILIES)][number] = template
    return [_Group(key[0], own) for key, own in groups.items()]


def _applicable(groups: Sequence[_Group], candidates: Candidates) -> Iterator[tuple[Ints, Facts, list[int]]]:
    """For each kind of edge: those edges, their facts, and the groups that need no others."""
    for kind, edges, facts in facts_by_kind(candidates.forest, candidates.rules):
        yield (
            edges,
            facts,
            [at for at, group in enumerate(groups) if group.kind == kind and facts.keys() >= {*group.facts}],
        )


@dataclass
class FeatureSet:
    templates: Sequence[Template]
    tuples: Sequence[Ints]
    """For each template, the values of its features. Features are numbered in this order."""

    @classmethod
    def seen_in(
        cls, gold: Iterable[Candidates], templates: Sequence[Template], cutoff: int
    ) -> tuple[FeatureSet, Floats]:
        """The features that occur in at least `cutoff` places, and those counts."""
        groups = _grouped(templates)
        found: list[list[Ints]] = [[np.empty((0, len(group.atoms)), np.int32)] for group in groups]
        for candidates in gold:
            for _, facts, own in _applicable(groups, candidates):
                for at in own:
                    found[at].append(groups[at].bundled(facts, candidates.text, ("first", "last"))[0])
        tuples, counts = {}, {}
        for group, values in zip(groups, map(np.concatenate, found), strict=True):
            for template, columns in zip(group.templates, group.columns, strict=True):
                rows, seen, _ = distinct(values[:, columns])
                tuples[template], counts[template] = rows[seen >= cutoff], seen[seen >= cutoff]
        order = range(len(templates))
        return cls(templates, [tuples[at] for at in order]), np.concatenate([[], *(counts[at] for at in order)])

    @cached_property
    def offsets(self) -> Ints:
        """Each template's first feature, and the number of features."""
        return np.cumsum([0, *map(len, self.tuples)])

    @cached_property
    def _groups(self) -> list[_Group]:
        return _grouped(self.templates)

    @cached_property
    def _indices(self) -> list[TupleIndex]:
        return [
            TupleIndex(group.columns, [self.tuples[at] for at in group.templates], self.offsets[group.templates])
            for group in self._groups
        ]

    def matrix(self, candidates: Candidates) -> FeatureMatrix:
        kinds = list(_applicable(self._groups, candidates))
        bundles = np.full((len(candidates.forest.edges), max(len(own) for *_, own in kinds)), -1, np.int32)
        features, count = [], 0
        for edges, facts, own in kinds:
            for column, at in enumerate(own):
                values, which = self._groups[at].bundled(facts, candidates.text)
                features.append(self._indices[at].find(values))
                bundles[edges, column] = count + which
                count += len(values)
        return FeatureMatrix(Incidence.of([bundles]), Incidence.of(features))

    def stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        tensors = {f"features{number}": np.ascontiguousarray(rows) for number, rows in enumerate(self.tuples)}
        return {"templates": [[template.edges, str(template)] for template in self.templates]}, tensors

    @classmethod
    def from_stored(cls, description: dict[str, Any], tensors: dict[str, Any]) -> FeatureSet:
        templates = [Template.parse(*pair) for pair in description["templates"]]
        return cls(templates, [tensors[f"features{number}"] for number in range(len(templates))])
