"""The processes of one training job, as `torchrun` starts them."""

from __future__ import annotations

import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from datetime import timedelta
from itertools import count
from typing import Any, TypeVar, cast

import torch
import torch.distributed as distributed
from torch import Tensor

from hdpccg.errors import InputError, LostProcess

T = TypeVar("T")

_SECONDS_TO_FREE_TENSORS = 0.1
_TIMED_OUT = re.compile(r"time(d )?out", re.IGNORECASE)
_LOST_CONTACT = re.compile(rf"connection|by peer|socket|broken pipe|nccl|{_TIMED_OUT.pattern}", re.IGNORECASE)
"""Gloo raises a plain RuntimeError, so only its words tell."""
_stores: list[Any] = []
"""The job's, once it has been reached. It is kept, since without torchrun it lives in rank 0."""
_groups_made = count()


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

    def _exchange(self) -> AbstractContextManager[None]:
        return _in_contact(self.rank)


@contextmanager
def _in_contact(rank: int) -> Iterator[None]:
    """Any other failure, such as running out of memory, stays what it is."""
    try:
        yield
    except RuntimeError as error:
        if not isinstance(error, distributed.DistError) and not _LOST_CONTACT.search(str(error)):
            raise
        cause = str(error).strip().partition("\n")[0]
        advice = ". If it is only slow, raise timeout_minutes=" if _TIMED_OUT.search(cause) else ""
        raise LostProcess(f"rank {rank} lost contact with another process of the job ({cause}){advice}") from error


def own_card() -> int | None:
    """The GPU that `torchrun` means for this process, or None if that did not start it."""
    return int(os.environ["LOCAL_RANK"]) if "LOCAL_RANK" in os.environ else None


@contextmanager
def join_processes(device: torch.device, timeout_minutes: float) -> Iterator[ProcessGroup]:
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
            _make_group("nccl" if device.type == "cuda" else "gloo", timedelta(minutes=timeout_minutes))
            stack.callback(_destroy_group)
        yield ProcessGroup(distributed.get_rank(), distributed.get_world_size())


def _make_group(backend: str, timeout: timedelta) -> None:
    """The jobs of a sweep meet at one store. Each needs keys of its own there, or it would find the last one's."""
    from torch.distributed import PrefixStore, rendezvous  # type: ignore[attr-defined]  # not in every build

    rank = int(os.environ["RANK"])
    # NCCL's watchdog would end the process on a failure. A blocking wait raises an error instead, so rank 0 can save.
    with _in_contact(rank), _environment_default("TORCH_NCCL_BLOCKING_WAIT", "1"):
        if not _stores:
            _stores.append(next(rendezvous("env://", timeout=timeout))[0])
        _stores[0].set_timeout(timeout)
        attempt = os.environ.get("TORCHELASTIC_RESTART_COUNT", "0")
        store = PrefixStore(f"hdpccg/{attempt}/{next(_groups_made)}", _stores[0])
        size = int(os.environ["WORLD_SIZE"])
        distributed.init_process_group(backend, timeout=timeout, world_size=size, rank=rank, store=store)


def _destroy_group() -> None:
    """In torch 2.5 this waits for Gloo's threads while it holds the GIL, which they need to free their last tensors."""
    time.sleep(_SECONDS_TO_FREE_TENSORS)
    distributed.destroy_process_group()


@contextmanager
def _environment_default(name: str, value: str) -> Iterator[None]:
    was_set = name in os.environ
    os.environ.setdefault(name, value)
    try:
        yield
    finally:
        if not was_set:
            del os.environ[name]
