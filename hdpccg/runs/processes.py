"""The processes of one training job, as `torchrun` starts them."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import torch
import torch.distributed as distributed
from torch import Tensor

from hdpccg.errors import InputError, LostProcess

T = TypeVar("T")


@dataclass(frozen=True)
class ProcessGroup:
    """This process's place among those that train one model. Alone, it is rank 0 of 1, and nothing is sent.

    Every process must make the same calls in the same order, since each call waits for the others.
    """

    rank: int = 0
    size: int = 1

    @property
    def leads(self) -> bool:
        """Whether this is the one process that writes."""
        return self.rank == 0

    def sum(self, values: Tensor) -> Tensor:
        """Add up `values` over all processes, in place."""
        if self.size > 1:
            with self._exchange():
                distributed.all_reduce(values)
        return values

    def by_leader(self, task: Callable[[], T]) -> T:
        """Run `task` in the leader alone. All get its result, or raise its `InputError`."""
        result = None
        complaint = None
        if self.leads:
            try:
                result = task()
            except InputError as error:
                complaint = str(error)
        message = [result, complaint]
        if self.size > 1:
            with self._exchange():
                distributed.broadcast_object_list(message)
        result, complaint = cast(list[Any], message)
        if complaint is not None:
            raise InputError(complaint)
        return cast(T, result)

    def all_agree(self, value: str) -> bool:
        """Whether every process has this same value."""
        values = [value] * self.size
        if self.size > 1:
            with self._exchange():
                distributed.all_gather_object(values, value)
        return len(set(values)) == 1

    @contextmanager
    def _exchange(self) -> Iterator[None]:
        try:
            yield
        except RuntimeError as error:
            raise LostProcess(f"rank {self.rank} lost contact with another process of the job") from error


def own_device(device: torch.device) -> torch.device:
    """A bare `cuda` becomes the GPU that `torchrun` means for this process."""
    if device.type == "cuda" and device.index is None:
        return torch.device("cuda", int(os.environ.get("LOCAL_RANK", 0)))
    return device


@contextmanager
def join_processes(device: torch.device) -> Iterator[ProcessGroup]:
    """The job's group under `torchrun`, and otherwise a group of one.

    If the calling program has made a process group of its own, that one is used and left standing.
    """
    with ExitStack() as stack:
        if device.type == "cuda":
            stack.enter_context(torch.cuda.device(device))
        if int(os.environ.get("WORLD_SIZE", 1)) == 1 or "MASTER_ADDR" not in os.environ:
            yield ProcessGroup()
            return
        if not distributed.is_initialized():
            distributed.init_process_group("nccl" if device.type == "cuda" else "gloo")
            stack.callback(distributed.destroy_process_group)
        yield ProcessGroup(distributed.get_rank(), distributed.get_world_size())
