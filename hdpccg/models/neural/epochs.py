"""How long a network trains, and one epoch of that.

An epoch's random numbers depend only on the seed, its number and the process, so a resumed run ends exactly where an
unbroken one does.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
import torch
from torch import Tensor

from hdpccg.errors import InputError
from hdpccg.models.family import Job, Metrics
from hdpccg.models.neural.network import ParserNetwork
from hdpccg.models.neural.settings import NeuralSettings
from hdpccg.neural.batches import Batch, Examples, draw_minibatches, load_shares
from hdpccg.neural.encoder import without_tags
from hdpccg.neural.optimiser import Optimiser, seeded
from hdpccg.runs.status import show_progress

_SHOWN_WITH_TAGS = 0.2  # of the sentences. Text may come with tags or without, and without is harder to learn.
# A treebank of this size gets the plain numbers of `Plan.of`. For others, they are scaled by powers of the ratio.
_USUAL_TOKENS = 200_000


@dataclass(frozen=True)
class Plan:
    """The settings that follow from the treebank's size, unless the user gave them. A checkpoint stores them."""

    epochs: int
    batch_size: int
    steps_in_an_epoch: int
    weight_decay: float

    @classmethod
    def of(cls, settings: NeuralSettings, tokens: int) -> Plan:
        """A small treebank gets more epochs, smaller batches and more decay. A pretrained encoder needs fewer epochs.

        >>> Plan.of(NeuralSettings(), tokens=200_000)
        Plan(epochs=40, batch_size=1000, steps_in_an_epoch=200, weight_decay=0.2)
        """
        size = tokens / _USUAL_TOKENS
        given = settings.training
        usual_epochs = 40 if settings.model.encoder is None else 10
        more_epochs = min(2, size**-0.2) if size < 1 else max(0.25, size**-0.5)
        batch_size = given.batch_size or round(1000 * size**0.35)
        return cls(
            epochs=given.epochs or round(usual_epochs * more_epochs),
            batch_size=batch_size,
            steps_in_an_epoch=max(1, round(tokens / batch_size)),
            weight_decay=round(min(1, 0.2 * size**-0.5), 2) if given.weight_decay is None else given.weight_decay,
        )

    @property
    def steps(self) -> int:
        """In all epochs."""
        return self.epochs * self.steps_in_an_epoch


def train_epoch(
    network: ParserNetwork, optimiser: Optimiser, examples: Examples, plan: Plan, seed: int, epoch: int, job: Job
) -> Metrics:
    """Take the steps of the epoch with this number, counted from 0."""
    device = job.engine.device
    total = torch.zeros(1, dtype=torch.float64, device=device)

    def loss(batch: Batch, tokens: int) -> Tensor:
        loses_its_tags = torch.rand(len(batch.lengths), device=device) >= _SHOWN_WITH_TAGS
        log_likelihood = network.log_likelihood(
            batch._replace(attributes=without_tags(batch.attributes, loses_its_tags))
        )
        total.add_(log_likelihood.detach())
        return -log_likelihood / tokens

    random = np.random.default_rng((seed, epoch))
    minibatches = draw_minibatches(examples.lengths, plan.batch_size, plan.steps_in_an_epoch, random)
    first_step = epoch * plan.steps_in_an_epoch + 1
    with seeded(device, seed, epoch, job.group.rank):
        for step, share in enumerate(load_shares(examples, minibatches, job.group, device), first_step):
            job.stop_if_asked()
            optimiser.step([] if share is None else [partial(loss, *share)])
            show_progress(step, plan.steps)

    log_likelihood = job.group.sum(total).item()
    if not np.isfinite(log_likelihood):
        raise InputError("the network diverged; lower training.learning_rate, or set training.mixed_precision=false")
    return {"log_likelihood": log_likelihood, "sentences": sum(map(len, minibatches))}
