"""What the bag allows two edges to do. The search asks these before it builds anything."""

from __future__ import annotations

import numpy as np

from hdpccg.compiled import helper
from hdpccg.models.ordering import tables as t
from hdpccg.models.ordering.tables import Chart, Problem


@helper
def overlap(problem: Problem, chart: Chart, left: int, right: int) -> bool:
    """Whether the two together use some token more often than the bag has it.

    Both edges' counts are subtracted from the bag's, for dozens of tokens at once. A field that runs out borrows from
    its guard bit.
    """
    borrowed = 0
    for field in range(len(problem.guards)):
        available = problem.guards[field] | problem.full[field]
        remaining = available - chart.uses[left, field] - chart.uses[right, field]
        borrowed |= ~remaining & problem.guards[field]
    return borrowed != 0


@helper
def is_closed(problem: Problem, chart: Chart, edge: int) -> bool:
    """Whether neither end of the edge is in the middle of a chunk."""
    first = problem.leaves[chart.edges[edge, t.FIRST], t.TOKEN]
    last = problem.leaves[chart.edges[edge, t.LAST], t.TOKEN]
    return problem.tokens[last, t.NEXT] == t.FREE and not problem.tokens[first, t.IS_FOLLOWER]


@helper
def may_abut(problem: Problem, chart: Chart, left: int, right: int) -> bool:
    """Whether `right` may come straight after `left`. A chunk is finished before it joins anything else."""
    last = problem.leaves[chart.edges[left, t.LAST], t.TOKEN]
    first = problem.leaves[chart.edges[right, t.FIRST], t.TOKEN]
    if len(problem.guide.leaves) and problem.guide.pairs[last + 1, first + 1] == -np.inf:
        return False
    if problem.tokens[last, t.NEXT] != t.FREE:
        return problem.tokens[last, t.NEXT] == first
    return is_closed(problem, chart, left) and is_closed(problem, chart, right)


@helper
def governor_of(problem: Problem, chart: Chart, edge: int) -> int:
    """The token that the edge's head word must depend on, or FREE, or ROOT."""
    return problem.tokens[problem.leaves[chart.edges[edge, t.HEAD], t.TOKEN], t.GOVERNOR]


@helper
def may_govern(problem: Problem, chart: Chart, head: int, dependent: int) -> bool:
    """Whether one edge may become the other's dependent. It must have all of its own dependents first."""
    wanted = governor_of(problem, chart, dependent)
    is_allowed = wanted == t.FREE or wanted == problem.leaves[chart.edges[head, t.HEAD], t.TOKEN]
    return is_allowed and chart.edges[dependent, t.MISSING] == 0
