"""Chooses a device, and finds out beforehand whether a card and Triton can work on this machine."""

from __future__ import annotations

import logging
import os
import shutil
import sysconfig
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import torch

from hdpccg.errors import InputError

log = logging.getLogger(__name__)


def choose_device(name: str | torch.device, own_card: int | None = None) -> torch.device:
    """The device that `device=` names. A card always comes with its index, so that all threads mean the same one.

    Args:
        name: `auto` is CUDA if torch sees a card and can compute on it.
        own_card: the one to take if `name` has no index. By default it is this thread's current one.

    >>> choose_device("cpu")
    device(type='cpu')
    """
    is_open = name == "auto"
    if is_open:
        name = "cuda" if torch.cuda.is_available() else "cpu"
    try:
        device = torch.device(name)
    except RuntimeError:
        device = None
    if device is None or device.type not in ("cpu", "cuda"):
        raise InputError(f"device={name} is not one of auto, cpu, cuda, cuda:N")
    if device.type == "cpu":
        return device
    index = own_card if device.index is None else device.index
    if (index or 0) >= torch.cuda.device_count():
        wanted = name if index is None else f"cuda:{index}"
        raise InputError(f"device={wanted}, but torch sees {torch.cuda.device_count()} CUDA devices; use device=cpu")
    try:
        return _probed(torch.device("cuda", torch.cuda.current_device() if index is None else index))
    except RuntimeError as error:
        first_line = str(error).strip().partition("\n")[0]
        cause = f"torch {torch.__version__} cannot use the GPU ({first_line}); an older card needs another build"
        if not is_open or own_card is not None:  # the other processes of a job may have cards that work
            raise InputError(f"{cause}. Or use device=cpu") from None
        log.warning("%s. Going on with the CPU.", cause)
        return torch.device("cpu")


@cache
def _probed(card: torch.device) -> torch.device:
    """A build that has no kernels for a card still lists it, and fails only when one is launched."""
    ones = torch.ones((8, 8), device=card)
    (ones @ ones).exp().sum().item()
    return card


def what_triton_lacks() -> str | None:
    """What must be installed before Triton can launch a kernel, for which it compiles a little C. None if nothing."""
    if find_spec("triton") is None:
        return "the triton package"
    if not (os.environ.get("CC") or shutil.which("gcc") or shutil.which("clang")):
        return "a C compiler, gcc or clang"
    if not any(
        Path(sysconfig.get_path("include", scheme), "Python.h").exists() for scheme in sysconfig.get_scheme_names()
    ):
        return "Python's headers (Python.h, from a package such as python3-dev)"
    return None
