"""Writes a training run to its folder as it goes, and picks it up again."""

from __future__ import annotations

import json
import logging
import signal
import time
from collections.abc import Callable
from dataclasses import asdict
from types import TracebackType
from typing import Any, TypeAlias

from omegaconf import OmegaConf

from hdpccg import __version__
from hdpccg.cli.config import RunConfig
from hdpccg.errors import InputError
from hdpccg.runs.folder import RunFolder
from hdpccg.runs.model_files import StoredModel, read_model, write_model
from hdpccg.runs.origin import Origin
from hdpccg.runs.processes import ProcessGroup
from hdpccg.runs.signals import Stopped, StopRequest

Snapshot: TypeAlias = Callable[[], StoredModel]

log = logging.getLogger(__name__)


class Journal:
    """A context for training, which saves on the way out. Every process of a job has one; only the leader's writes."""

    def __init__(
        self, folder: RunFolder, config: RunConfig, origin: Origin, group: ProcessGroup, checkpoint_seconds: float = 0
    ) -> None:
        self._folder, self._config, self._origin, self._group = folder, config, origin, group
        self._checkpoint_seconds = checkpoint_seconds
        self._unsaved: Snapshot | None = None
        self._saved_at = 0.0
        self._clocks = time.perf_counter(), time.process_time()
        self._begun = False
        self._board: Any = None
        self.stop = StopRequest()
        if not group.all_agree(origin.data_hash):
            raise InputError("the processes of this job read different training data")

    def __enter__(self) -> Journal:
        if self._config.tensorboard:
            try:
                import tensorboard  # noqa: F401
            except ImportError:
                raise InputError("tensorboard=true needs the extra hdpccg[tensorboard]") from None
        self.stop.__enter__()
        return self

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> None:
        try:
            self._save()
        finally:
            self.stop.__exit__()
            if self._board is not None:
                self._board.close()
        if isinstance(error, Stopped):
            log.info("Stopped. %s", self._how_to_resume())
            raise SystemExit(128 + (self.stop.signal or signal.SIGTERM)) from None

    def checkpoint(self) -> StoredModel | None:
        """The one to go on from, if that was asked for and it exists."""
        return self._group.by_leader(self._read_checkpoint) if self._config.resume else None

    def _read_checkpoint(self) -> StoredModel | None:
        if not self._folder.has_model:
            log.info("%s holds no checkpoint yet, so training starts from the beginning.", self._folder.path)
            return None
        stored = read_model(self._folder.path)
        self._origin.check_resumable(self._folder.path, stored)
        log.info("Resuming after iteration %d.", stored.progress["state"]["iteration"])
        return stored

    def begin(self, resumed_after: int | None, initial: Snapshot | None = None) -> None:
        """Start afresh, perhaps with a first checkpoint, or after the iteration of the one that was resumed."""
        self._begun = True
        if not self._group.leads:
            return
        settings = json.loads(json.dumps(asdict(self._config)))
        record = {
            "version": __version__,
            "seed": settings["seed"],
            "data_hash": self._origin.data_hash,
            "processes": self._group.size,
        }
        yaml = OmegaConf.to_yaml(json.loads(json.dumps(settings).replace("${", "\\\\${")))
        self._folder.begin(yaml, record | {"config": settings}, resumed_after)
        self._unsaved = initial if resumed_after is None else None
        self._save()
        if self._config.tensorboard:
            from torch.utils.tensorboard import SummaryWriter

            self._board = SummaryWriter(str(self._folder.path / "tensorboard"), purge_step=(resumed_after or 0) + 1)

    def start_clock(self) -> None:
        self._clocks = time.perf_counter(), time.process_time()

    def elapsed(self) -> dict[str, float]:
        seconds, cpu_seconds = time.perf_counter() - self._clocks[0], time.process_time() - self._clocks[1]
        return {"seconds": round(seconds, 6), "cpu_seconds": round(cpu_seconds, 6)}

    def record(self, metrics: dict[str, Any], snapshot: Snapshot) -> None:
        if not self._group.leads:
            return
        self._folder.log(metrics)
        self._unsaved = snapshot
        if self._board is not None:
            for name, value in metrics.items():
                self._board.add_scalar(name, value, metrics["iteration"])
        if time.monotonic() - self._saved_at >= self._checkpoint_seconds:
            self._save()

    def _save(self) -> None:
        """Make the last whole iteration the checkpoint, unless it already is."""
        snapshot, self._unsaved = self._unsaved, None
        if snapshot is not None:
            write_model(self._folder.path, self._origin.stamped(snapshot()))
            self._saved_at = time.monotonic()

    def _how_to_resume(self) -> str:
        if not self._begun:
            return "Training had not begun, and nothing was written."
        settings = f"run_dir={self._folder.path} resume=true"
        return f"The last whole iteration is saved; to go on, repeat the command with {settings}."
