"""The scores that network and teacher give together. They decide a parse, and are the targets of revision."""

from __future__ import annotations

from math import inf

import torch
from jaxtyping import Float, Int
from torch import Tensor

from hdpccg.chart.arcs import ArcScores
from hdpccg.models.refined.labels import LabelSet
from hdpccg.neural.batches import Batch
from hdpccg.neural.dependency_scorer import DependencyScorer, Roles


class JointScorer:
    """Scores batches whose `heads` and `labels` are the teacher's.

    Args:
        network: in evaluation mode, on the device of the batches.
        trust: what an arc gains in log score from being the teacher's.
        labels: the network's.
        label_trust: what the teacher's label of such an arc gains.
    """

    def __init__(self, network: DependencyScorer, trust: float, labels: LabelSet, label_trust: float) -> None:
        device = next(network.parameters()).device
        self._network = network
        self._trust = trust
        self._label_trust = label_trust
        self._members = torch.tensor(labels.members).to(device)
        self._is_for_root = torch.tensor([relation == "root" for relation in labels.relations]).to(device)

    @torch.no_grad()
    def arcs(self, batch: Batch) -> tuple[ArcScores, Roles]:
        """Each word's log probabilities for its head, and what `labels` needs."""
        scores, roles = self._network(batch.attributes, batch.lengths)
        is_teachers = batch.heads[..., None] == torch.arange(scores.shape[2], device=scores.device)
        return (scores + self._trust * is_teachers).log_softmax(2), roles

    @torch.no_grad()
    def labels(self, batch: Batch, roles: Roles, heads: Int[Tensor, "batch word"]) -> Float[Tensor, "batch word label"]:
        """Each word's log probabilities for its label, given its head. The root's labels are for the root alone."""
        is_teachers = self._members[batch.labels] & (heads == batch.heads)[..., None]
        scores = self._network.label_scores(roles, heads) + self._label_trust * is_teachers
        return scores.masked_fill(self._is_for_root != (heads == 0)[..., None], -inf).log_softmax(2)
