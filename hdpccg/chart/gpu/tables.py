"""The grammar as the kernels read it.

They read edges: a rule that feeds a base slot feeds the slot above it too, and so makes two. That is a
little more work, but no program waits for another.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import torch
from jaxtyping import Int
from torch import Tensor

from hdpccg.chart.grammar import NONE, Grammar, index_arrays

_ANY_WIDTH = 1 << 20


class Tables(NamedTuple):
    slots: Int[Tensor, "slot_and_end column"]
    """Where the slot's edges begin in each third of `edges`, then its leaf, category and greatest width."""
    edges: Int[Tensor, "edge_thrice column"]
    """Rule, parent, left, right and head side: sorted by parent, again by left, and again by right."""
    counted_rule: Int[Tensor, " edge"]
    """The rule of each edge in the second third."""


@lru_cache(maxsize=16)
def tables(grammar: Grammar, device: torch.device) -> Tables:
    index = index_arrays(grammar)
    parent, rule = index.edge_slot, index.edge_rule
    edges = np.stack((rule, parent, index.rule_left[rule], index.rule_right[rule], index.rule_head_is_left[rule]), 1)
    thirds = [edges[np.argsort(edges[:, role], kind="stable")] for role in (1, 2, 3)]
    boundaries = np.arange(len(index.slot_leaf) + 1)
    firsts = [
        number * len(edges) + np.searchsorted(third[:, number + 1], boundaries) for number, third in enumerate(thirds)
    ]
    widest = np.where(index.slot_rules[:, 0] == NONE, 1, _ANY_WIDTH)
    slots = np.stack((*firsts, *(np.append(column, 0) for column in (index.slot_leaf, index.slot_category, widest))), 1)
    spare = np.zeros((1, edges.shape[1]), np.int64)  # lets a grammar without rules be read at edge 0
    with torch.inference_mode(False):
        arrays = slots.astype(np.int32), np.concatenate((*thirds, spare)).astype(np.int32), thirds[1][:, 0].copy()
        return Tables(*(torch.from_numpy(array).to(device) for array in arrays))
