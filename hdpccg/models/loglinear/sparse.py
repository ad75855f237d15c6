"""Sparse matrices of zeros and ones: compiled loops on the CPU, and tensor operations on any other device.

torch's sparse matrices would store a value beside every column, and so take twice the memory for the same ones.
Positions are cast to unsigned integers, which spares Numba its test for a negative index.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from jaxtyping import Float, Int
from torch import Tensor

from hdpccg.arrays import Floats, Ints
from hdpccg.compiled import kernel

NO_COLUMN = -1
_NEGLIGIBLE = 1e-9  # most edges of a forest are less likely than this


class SparseBinaryMatrix(NamedTuple):
    """A matrix in compressed rows: row `r` has ones in `columns[first[r] : first[r + 1]]`.

    >>> matrix = SparseBinaryMatrix.of([np.array([[0, 2], [1, NO_COLUMN]], np.int32)])
    >>> matrix.times(torch.tensor([1.0, 10.0, 100.0])).tolist()
    [101.0, 10.0]
    """

    first: Int[Tensor, " row_and_one"]
    columns: Int[Tensor, " entry"]

    @classmethod
    def of(cls, tables: Sequence[Ints]) -> SparseBinaryMatrix:
        """A row for each row of the tables, which lists its columns, padded with NO_COLUMN."""
        first = np.zeros(1 + sum(map(len, tables)), np.int32)
        ones = sum(np.count_nonzero(table != NO_COLUMN) for table in tables)
        columns = np.empty(ones + 1, np.int32)  # `_compress` may write one beyond the last
        row = 0
        for table in tables:
            _compress(table, first[row:], columns)
            row += len(table)
        return cls(torch.from_numpy(first), torch.from_numpy(columns[:ones]))

    def to(self, device: torch.device) -> SparseBinaryMatrix:
        """The same matrix on a device."""
        return SparseBinaryMatrix(self.first.to(device), self.columns.to(device))

    def times(self, vector: Float[Tensor, " column"]) -> Float[Tensor, " row"]:
        """The matrix times a vector."""
        out = vector.new_zeros(len(self.first) - 1)
        if vector.is_cpu:
            _gather(self.first.numpy(), self.columns.numpy(), vector.numpy(), out.numpy())
            return out
        return out.index_add_(0, self._rows(), vector.index_select(0, self.columns))

    def add_transposed(self, vector: Float[Tensor, " row"], out: Float[Tensor, " column"]) -> Tensor:
        """Add the transposed matrix times a vector to `out`, and return that."""
        if vector.is_cpu:
            _scatter(self.first.numpy(), self.columns.numpy(), vector.numpy(), out.numpy())
            return out
        return out.index_add_(0, self.columns, vector.index_select(0, self._rows()).to(out.dtype))

    def _rows(self) -> Tensor:
        return torch.repeat_interleave(self.first.diff(), output_size=len(self.columns))


class FeatureMatrix(NamedTuple):
    """[edge, feature], as the product of [edge, bundle] and [bundle, feature]. `features.py` explains bundles."""

    bundles: SparseBinaryMatrix
    features: SparseBinaryMatrix

    def to(self, device: torch.device) -> FeatureMatrix:
        """The same matrix on a device."""
        return FeatureMatrix(self.bundles.to(device), self.features.to(device))

    def times(self, weights: Float[Tensor, " feature"]) -> Float[Tensor, " edge"]:
        """The summed weight of each edge's features."""
        return self.bundles.times(self.features.times(weights))

    def add_transposed(self, vector: Float[Tensor, " edge"], out: Float[Tensor, " feature"]) -> None:
        """Add each edge's value to each of its features in `out`. With marginals, that gives the expected counts."""
        by_bundle = self.bundles.add_transposed(vector, vector.new_zeros(len(self.features.first) - 1))
        self.features.add_transposed(by_bundle, out)


@kernel
def _compress(table: Ints, first: Ints, columns: Ints) -> None:
    """Append the table's rows. Every cell is written and only real ones are counted, which needs no branch."""
    entry = first[0]
    for row in range(len(table)):
        for place in range(table.shape[1]):
            columns[entry] = table[row, place]
            entry += table[row, place] != NO_COLUMN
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
