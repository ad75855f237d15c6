"""The grammar as the Triton kernels read it.

They read *edges*: a rule that feeds a base slot feeds the slot above it too, and so makes two. That is a little more
work, but no program waits for another. The inside pass wants a slot's edges by parent, and the outside pass by left and
by right child, so the table holds all edges three times, in those three orders.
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
    """Two tables of int32, whose columns `kernels.py` names, and the way back from edges to rules."""

    slots: Int[Tensor, "slot_and_end column"]
    """Where the slot's edges begin in each third of `edges`, then its leaf, category and greatest width."""
    edges: Int[Tensor, "edge_thrice column"]
    """Rule, parent, left, right and head side: sorted by parent, again by left, and again by right."""
    counted_rule: Int[Tensor, " edge"]
    """The rule of each edge in the second third."""


@lru_cache(maxsize=16)
def tables(grammar: Grammar, device: torch.device) -> Tables:
    """The grammar's tables on this device."""
    index = index_arrays(grammar)
    rule = index.edge_rule
    parent = index.edge_slot
    left = index.rule_left[rule]
    right = index.rule_right[rule]
    edges = np.stack((rule, parent, left, right, index.rule_head_is_left[rule]), 1)

    slots_and_end = np.arange(len(index.slot_leaf) + 1)
    orders = []
    first_edges = []
    for number, slot in enumerate((parent, left, right)):
        order = np.argsort(slot, kind="stable")
        orders.append(order)
        first_edges.append(number * len(edges) + np.searchsorted(slot[order], slots_and_end))
    spare_edge = np.zeros((1, edges.shape[1]), np.int64)  # lets a grammar without rules be read at edge 0
    edge_table = np.concatenate((edges[np.concatenate(orders)], spare_edge))

    widest = np.where(index.slot_rules[:, 0] == NONE, 1, _ANY_WIDTH)  # a slot that no rule feeds holds only words
    own_columns = [np.append(column, 0) for column in (index.slot_leaf, index.slot_label, widest)]
    slot_table = np.stack((*first_edges, *own_columns), 1)
    with torch.inference_mode(False):
        arrays = slot_table.astype(np.int32), edge_table.astype(np.int32), rule[orders[1]]
        return Tables(*(torch.from_numpy(array).to(device) for array in arrays))
