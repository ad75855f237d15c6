"""What the network is to predict, and how well it does.

Each word picks its head by itself. So a tree may be partial, or have crossing arcs, and still be learned as it stands.
"""

from __future__ import annotations

from typing import NamedTuple

import torch
from jaxtyping import Bool, Int
from torch import Tensor

from hdpccg.chart.arcs import ArcScores, arc_marginals
from hdpccg.chart.backend import Backend
from hdpccg.models.refined.joint import JointScorer
from hdpccg.neural.batches import NOT_GIVEN, Batch
from hdpccg.neural.dependency_scorer import IMPOSSIBLE, DependencyScorer, head_offsets


class Targets(NamedTuple):
    """For each word of a batch."""

    arcs: ArcScores
    """The probability of each head. All are 0 for a word whose head is not known."""
    labels: Int[Tensor, "batch word"]
    """A number of the `LabelSet`, or `NOT_GIVEN`."""


def given_targets(batch: Batch) -> Targets:
    """The batch's own heads and labels."""
    heads = torch.arange(batch.heads.shape[1] + 1, device=batch.heads.device)
    return Targets((batch.heads[..., None] == heads).float(), batch.labels)


def revised_targets(scorer: JointScorer, backend: Backend, locality: float, batch: Batch) -> Targets:
    """The marginals over whole trees, under the joint scores less a price for long arcs, and the likeliest labels."""
    arcs, roles = scorer.arcs(batch)
    distances = head_offsets(arcs.shape[1], arcs.device).abs().clamp(min=1)
    _, marginals = arc_marginals(backend, arcs - locality * distances.log(), batch.lengths)
    labels = scorer.labels(batch, roles, marginals.argmax(2)).argmax(2)
    return Targets(marginals, labels.masked_fill(batch.heads == NOT_GIVEN, NOT_GIVEN))


def log_likelihoods(
    network: DependencyScorer, batch: Batch, targets: Targets, members: Bool[Tensor, "number label"]
) -> tuple[Tensor, Tensor]:
    """The sums over the batch, for the heads and for the labels. `members` is that of the `LabelSet`."""
    arcs, roles = network(batch.attributes, batch.lengths)
    weight, heads = targets.arcs.max(2)
    heads = torch.where(weight > 0, heads, arcs.argmax(2))  # a label may be given without its head
    allowed = members[targets.labels]
    of_labels = network.label_scores(roles, heads).masked_fill(~allowed, IMPOSSIBLE).logsumexp(2)
    return (targets.arcs * arcs).sum(), (of_labels * allowed.any(2)).sum()
