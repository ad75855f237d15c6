"""Gradient steps that can stop and go on between any two, in one process or many."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TypeAlias

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.utils import clip_grad_norm_, parameters_to_vector
from torch.optim.lr_scheduler import LambdaLR

from hdpccg.arrays import NamedArrays
from hdpccg.runs.processes import ProcessGroup

Loss: TypeAlias = Callable[[], Tensor]

_BETAS = (0.9, 0.95)
_LONGEST_GRADIENT = 2.0
_WARM_UP_STEPS = 20


class Schedule(NamedTuple):
    """A learning rate that rises for a few steps and then falls evenly to zero.

    >>> Schedule(peak=0.01, steps=100).share_at(50)
    0.5
    """

    peak: float
    steps: int

    def share_at(self, step: int) -> float:
        """The part of the peak rate at this step, counted from 0."""
        return min((step + 1) / _WARM_UP_STEPS, 1 - step / self.steps)


class Optimiser:
    """AdamW on a schedule.

    Args:
        network: whose parameters it changes.
        schedule: of the learning rate.
        weight_decay: AdamW's.
        group: the processes whose gradients are summed.
        mixed_precision: whether losses are computed in bfloat16 where that is safe. It needs no scaling of the loss.
        steps_done: of the schedule.
        moments: from `moments()`, after those steps.
        own_peaks: other peak rates for some of the network's children, by their names.
    """

    def __init__(
        self,
        network: nn.Module,
        schedule: Schedule,
        weight_decay: float,
        group: ProcessGroup,
        mixed_precision: bool,
        steps_done: int = 0,
        moments: NamedArrays | None = None,
        own_peaks: Mapping[str, float] | None = None,
    ) -> None:
        self._parameters = {name: each for name, each in network.named_parameters() if each.requires_grad}
        self._group = group
        self._mixed_precision = mixed_precision
        by_peak: defaultdict[float, list[nn.Parameter]] = defaultdict(list)
        for name, parameter in self._parameters.items():
            by_peak[(own_peaks or {}).get(name.partition(".")[0], schedule.peak)].append(parameter)
        groups = [{"params": parameters, "lr": peak} for peak, parameters in by_peak.items()]
        self._adam = torch.optim.AdamW(groups, betas=_BETAS, weight_decay=weight_decay, fused=True)
        for key, values in (moments or {}).items():
            kind, _, name = key.partition(".")
            parameter = self._parameters[name]
            self._adam.state[parameter][kind] = torch.tensor(values).to(parameter.device)
        self._scheduler = LambdaLR(self._adam, lambda step: schedule.share_at(steps_done + step))

    def step(self, losses: Sequence[Loss]) -> None:
        """Descend the sum of the losses of all processes. Each is computed in turn, and a process may have none."""
        parameters = list(self._parameters.values())
        for parameter in parameters:  # zeros and not None, so that all processes update the same ones
            parameter.grad = torch.zeros_like(parameter) if parameter.grad is None else parameter.grad.zero_()
        for loss in losses:
            with torch.autocast(parameters[0].device.type, torch.bfloat16, self._mixed_precision):
                value = loss()
            value.backward()
        if self._group.size > 1:
            self._sum_gradients(parameters)
        clip_grad_norm_(parameters, _LONGEST_GRADIENT)
        self._adam.step()
        self._scheduler.step()

    def _sum_gradients(self, parameters: Sequence[nn.Parameter]) -> None:
        gradients = [parameter.grad for parameter in parameters if parameter.grad is not None]
        total = self._group.sum(parameters_to_vector(gradients))
        for gradient, summed in zip(gradients, total.split([each.numel() for each in gradients]), strict=True):
            gradient.copy_(summed.view_as(gradient))

    def moments(self) -> NamedArrays:
        """A copy of all that Adam remembers."""
        return {
            f"{kind}.{name}": values.cpu().numpy().copy()
            for name, parameter in self._parameters.items()
            for kind, values in self._adam.state[parameter].items()
        }


def uses_mixed_precision(setting: bool | None, device: torch.device) -> bool:
    """The user's setting, or by default, whether the device is a GPU that has bfloat16."""
    if setting is None:
        return device.type == "cuda" and torch.cuda.is_bf16_supported(including_emulation=False)
    return setting


def weights_of(network: nn.Module) -> NamedArrays:
    """A copy of the network's parameters and buffers."""
    return {name: values.cpu().numpy().copy() for name, values in network.state_dict().items()}


@contextmanager
def seeded(device: torch.device, *keys: int) -> Iterator[None]:
    """Give torch's random numbers on the CPU and on `device` a seed of these keys, and put back their state afterwards.

    >>> with seeded(torch.device("cpu"), 1, 2):
    ...     first = torch.rand(1)
    >>> with seeded(torch.device("cpu"), 1, 2):
    ...     print(torch.rand(1) == first)
    tensor([True])
    """
    seed = int(np.random.SeedSequence(keys).generate_state(1)[0])
    cards = [device] if device.type == "cuda" else []
    with torch.random.fork_rng(cards):
        torch.default_generator.manual_seed(seed)
        for card in cards:
            with torch.cuda.device(card):
                torch.cuda.manual_seed(seed)
        yield
