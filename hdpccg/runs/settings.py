"""The settings that every training run has, whatever its family."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

from hdpccg.errors import check_range

BackendName = StrEnum("BackendName", "auto numba triton torch")


@dataclass(kw_only=True)
class Machine:
    """The hardware to use. None of this changes what is learned, beyond rounding."""

    device: str = "auto"
    backend: BackendName = BackendName.auto
    threads: int | None = None
    """All cores if None."""
    memory_mb: int = 1024
    """The budget for charts and batches."""


@dataclass(kw_only=True)
class RunSettings(Machine):
    """The base of each family's settings. A family adds a `data` group, and groups of its own such as `model`."""

    run_dir: str | None = None
    """Where checkpoints and metrics go. With None, nothing is written."""
    resume: bool = False
    overwrite: bool = False
    tensorboard: bool = False
    seed: int = 0
    front_end: bool = True
    """Whether a parser also learns to split and tag prose."""
    timeout_minutes: float = 30.0
    """How long a process of a job waits for the others."""

    def __post_init__(self) -> None:
        check_range("seed", self.seed, 0)
        check_range("timeout_minutes", self.timeout_minutes, 0.01, 1e6)
