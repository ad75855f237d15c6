"""Sparse matrices of zeros and ones: compiled loops on the CPU, and tensor operations on any other device."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from jaxtyping import Float, Int
from torch import Tensor

from hdpccg.forest.compiled import Floats, Ints, kernel

_NEGLIGIBLE = 1e-9  # most edges of a forest are less likely than this


class Incidence(NamedTuple):
    """Compressed rows."""

    first: Int[Tensor, " row_and_one"]
    columns: Int[Tensor, " entry"]

    @classmethod
    def of(cls, tables: Sequence[Ints]) -> Incidence:
        """A row for each row of the tables. They list its columns, and -1 for none."""
        first = np.zeros(1 + sum(map(len, tables)), np.int32)
        columns, row = np.empty(sum(np.count_nonzero(table >= 0) for table in tables) + 1, np.int32), 0
        for table in tables:
            _compress(table, first[row:], columns)
            row += len(table)
        return cls(torch.from_numpy(first), torch.from_numpy(columns[:-1]))

    def to(self, device: torch.device) -> Incidence:
        return Incidence(self.first.to(device), self.columns.to(device))

    def times(self, vector: Float[Tensor, " column"]) -> Float[Tensor, " row"]:
        out = vector.new_zeros(len(self.first) - 1)
        if vector.is_cpu:
            _gather(self.first.numpy(), self.columns.numpy(), vector.numpy(), out.numpy())
            return out
        return out.index_add_(0, self._rows(), vector.index_select(0, self.columns))

    def add_transposed(self, vector: Float[Tensor, " row"], out: Float[Tensor, " column"]) -> Tensor:
        if vector.is_cpu:
            _scatter(self.first.numpy(), self.columns.numpy(), vector.numpy(), out.numpy())
            return out
        return out.index_add_(0, self.columns, vector.index_select(0, self._rows()).to(out.dtype))

    def _rows(self) -> Tensor:
        return torch.repeat_interleave(self.first.diff(), output_size=len(self.columns))


class FeatureMatrix(NamedTuple):
    """[edge, feature], as a product. Many edges agree in all that a group of templates asks, and share a bundle."""

    bundles: Incidence
    features: Incidence

    def to(self, device: torch.device) -> FeatureMatrix:
        return FeatureMatrix(self.bundles.to(device), self.features.to(device))

    def times(self, weights: Float[Tensor, " feature"]) -> Float[Tensor, " edge"]:
        return self.bundles.times(self.features.times(weights))

    def add_transposed(self, vector: Float[Tensor, " edge"], out: Float[Tensor, " feature"]) -> None:
        by_bundle = self.bundles.add_transposed(vector, vector.new_zeros(len(self.features.first) - 1))
        self.features.add_transposed(by_bundle, out)


@kernel
def _compress(table: Ints, first: Ints, columns: Ints) -> None:
    entry = first[0]
    for row in range(len(table)):
        for place in range(table.shape[1]):
            columns[entry] = table[row, place]
            entry += table[row, place] >= 0
        first[row + 1] = entry


@kernel
def _gather(first: Ints, columns: Ints, vector: Floats, out: Floats) -> None:
    for row in range(len(out)):
        total = out[row]
        for entry in range(np.uint32(first[row]), np.uint32(first[row + 1])):
            total += vector[np.uint32(columns[entry])]
        out[row] = total


@kernel
def _scatter(first: Ints, columns: Ints, vector: Floats, out: Floats) -> None:
    for row in range(len(vector)):
        value = vector[row]
        if abs(value) > _NEGLIGIBLE:
            for entry in range(np.uint32(first[row]), np.uint32(first[row + 1])):
                out[np.uint32(columns[entry])] += value
