"""The features of a model: chosen from the gold derivations, and looked up for whole forests at once.

A forest has millions of edges and a model has about a hundred templates, so a matrix [edge, feature] would not fit in
memory. But most templates look at only a part of an edge, in which many edges agree: a template over two head words
cannot tell apart the edges that differ only in their spans. So templates are *grouped* by what they look at, and the
edges that a group cannot tell apart form a *bundle*. Features are looked up once for each bundle, and the matrix is
kept as the product [edge, bundle] x [bundle, feature].
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hdpccg.arrays import Floats, Ints, NamedArrays, bounds_of
from hdpccg.forest.forest import Forest
from hdpccg.forest.tuples import TupleIndex, distinct, numbered_by_columns
from hdpccg.models.loglinear.atoms import SIDE, Coordinates, EdgesOfKind, atom_values, coordinates_needed, edges_by_kind
from hdpccg.models.loglinear.sparse import NO_COLUMN, FeatureMatrix, SparseBinaryMatrix
from hdpccg.models.loglinear.templates import Atom, Template
from hdpccg.runs.model_files import StoredPart
from hdpccg.tagger.attributes import TokenAttributes

# The parts of an edge: its head words, its span, its labels, and its latent labels.
_ASPECTS = ({"h", "d"}, {"first", "split", "last"}, {"RULE", "SYM", "LE"}, {"CFG", "ODDS"})


class ForestWithTokens(NamedTuple):
    """A forest, and what its features are read from."""

    forest: Forest
    tokens: TokenAttributes
    rules: Ints | None
    """The rule of each production; None if the forest is a coarse treebank's."""


def atoms_of(template: Template) -> tuple[Atom, ...]:
    """The columns of a template's features."""
    return (SIDE, *template.atoms) if template.edges == "binary" else template.atoms


class _Bundles(NamedTuple):
    values: Ints
    """[bundle, atom of the group]"""
    of_edge: Ints


class _Group:
    """Templates for one kind of edge that look at the same aspects of it."""

    def __init__(self, kind: str, templates: dict[int, Template]) -> None:
        self.kind = kind
        self.templates = list(templates)
        self.atoms = sorted({atom for template in templates.values() for atom in atoms_of(template)})
        self.columns = [list(map(self.atoms.index, atoms_of(template))) for template in templates.values()]
        self.needed = sorted({name for atom in self.atoms for name in coordinates_needed(atom, kind)})

    def applies_to(self, edges: EdgesOfKind) -> bool:
        """A coarse treebank's edges have no RULE, for instance, and a plain forest's have no CFG label."""
        return edges.kind == self.kind and edges.coordinates.keys() >= set(self.needed)

    def bundles(self, coordinates: Coordinates, tokens: TokenAttributes, also_by: Sequence[str] = ()) -> _Bundles:
        """Bundle the edges that agree in the needed coordinates, and in those of `also_by`."""
        first_edges, of_edge = numbered_by_columns([coordinates[name] for name in (*self.needed, *also_by)])
        of_bundle = {name: coordinates[name].take(first_edges) for name in self.needed}
        return _Bundles(np.stack([atom_values(atom, of_bundle, tokens) for atom in self.atoms], 1), of_edge)


def _grouped(templates: Sequence[Template]) -> list[_Group]:
    groups: defaultdict[tuple[str, tuple[bool, ...]], dict[int, Template]] = defaultdict(dict)
    for number, template in enumerate(templates):
        needed = {name for atom in template.atoms for name in coordinates_needed(atom, template.edges)}
        without_places = {name.partition(".")[0] for name in needed}
        aspects = tuple(not without_places.isdisjoint(aspect) for aspect in _ASPECTS)
        groups[template.edges, aspects][number] = template
    return [_Group(kind, own) for (kind, _), own in groups.items()]


@dataclass
class FeatureSet:
    """A feature is a template together with a value for each of its atoms."""

    templates: Sequence[Template]
    tuples: Sequence[Ints]
    """For each template, the values of its features. Features are numbered in this order."""

    @classmethod
    def seen_in(
        cls, gold: Iterable[ForestWithTokens], templates: Sequence[Template], cutoff: int
    ) -> tuple[FeatureSet, Floats]:
        """The features that occur on at least `cutoff` spans of the gold forests, and those counts.

        Spans are counted and not edges, because with latent labels a gold forest has several edges for one span.
        """
        groups = _grouped(templates)
        found: list[list[Ints]] = [[np.empty((0, len(group.atoms)), np.int32)] for group in groups]
        for forest, tokens, rules in gold:
            for edges in edges_by_kind(forest, rules):
                for group, values in zip(groups, found, strict=True):
                    if group.applies_to(edges):
                        values.append(group.bundles(edges.coordinates, tokens, also_by=("first", "last")).values)
        tuples = {}
        counts = {}
        for group, all_values in zip(groups, map(np.concatenate, found), strict=True):
            for template, columns in zip(group.templates, group.columns, strict=True):
                seen = distinct(all_values[:, columns])
                is_kept = seen.counts >= cutoff
                tuples[template] = seen.rows[is_kept]
                counts[template] = seen.counts[is_kept]
        in_order = range(len(templates))
        features = cls(templates, [tuples[number] for number in in_order])
        return features, np.concatenate([[], *(counts[number] for number in in_order)])

    @cached_property
    def offsets(self) -> Ints:
        """Each template's first feature, and the number of features."""
        return bounds_of(self.tuples)

    @cached_property
    def _indexed_groups(self) -> list[tuple[_Group, TupleIndex]]:
        indexed = []
        for group in _grouped(self.templates):
            tuples = [self.tuples[number] for number in group.templates]
            indexed.append((group, TupleIndex(group.columns, tuples, self.offsets[group.templates])))
        return indexed

    def matrix(self, candidates: ForestWithTokens) -> FeatureMatrix:
        """Which features each edge of the forest has."""
        kinds = list(edges_by_kind(candidates.forest, candidates.rules))
        groups_of_kind = [[pair for pair in self._indexed_groups if pair[0].applies_to(edges)] for edges in kinds]
        bundles_of_edge = np.full((len(candidates.forest.edges), max(map(len, groups_of_kind))), NO_COLUMN, np.int32)
        features_of_bundle = []
        bundle_count = 0
        for edges, groups in zip(kinds, groups_of_kind, strict=True):
            for place, (group, index) in enumerate(groups):
                bundles = group.bundles(edges.coordinates, candidates.tokens)
                features_of_bundle.append(index.find(bundles.values))
                bundles_of_edge[edges.edges, place] = bundle_count + bundles.of_edge
                bundle_count += len(bundles.values)
        return FeatureMatrix(SparseBinaryMatrix.of([bundles_of_edge]), SparseBinaryMatrix.of(features_of_bundle))

    def stored_part(self) -> StoredPart:
        """What a model stores of it."""
        return StoredPart(
            {"templates": [[template.edges, str(template)] for template in self.templates]},
            {f"features{number}": np.ascontiguousarray(rows) for number, rows in enumerate(self.tuples)},
        )

    @classmethod
    def from_stored(cls, description: dict[str, Any], tensors: NamedArrays) -> FeatureSet:
        """The inverse of `stored_part`."""
        templates = [Template.parse(edges, text) for edges, text in description["templates"]]
        return cls(templates, [tensors[f"features{number}"] for number in range(len(templates))])
