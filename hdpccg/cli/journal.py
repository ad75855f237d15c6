"""Writes a training run to its folder as it goes, and picks it up again."""

from __future__ import annotations

import json
import logging
import time
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from omegaconf import OmegaConf

from hdpccg import __version__
from hdpccg.cli.config import TrainConfig
from hdpccg.corpus.packed import Sequences
from hdpccg.errors import InputError
from hdpccg.induction.learner import Progress, State
from hdpccg.induction.origin import check_resumable, origin
from hdpccg.induction.seed_lexicon import Entry
from hdpccg.induction.storage import from_stored, to_stored
from hdpccg.runs.folder import RunFolder
from hdpccg.runs.model_files import StoredModel, read_model, write_model
from hdpccg.runs.processes import ProcessGroup

log = logging.getLogger(__name__)


class Journal:
    """Every process of a job has one; only the leader's writes."""

    def __init__(
        self, folder: RunFolder, config: TrainConfig, sequences: Sequences, seeds: Sequence[Entry], group: ProcessGroup
    ) -> None:
        self._folder, self._config, self._group = folder, config, group
        self._settings: dict[str, Any] = json.loads(json.dumps(asdict(config)))
        self._origin = origin(config, config.data.max_length, sequences, seeds)
        self._unsaved: State | None = None
        self._saved_at = 0.0
        self._begun = False
        self._board: Any = None
        if not group.all_agree(self._origin.data_hash):
            raise InputError("the processes of this job read different training data")

    def __enter__(self) -> Journal:
        if self._config.tensorboard:
            try:
                import tensorboard  # noqa: F401
            except ImportError:
                raise InputError("tensorboard=true needs the extra hdpccg[tensorboard]") from None
        return self

    def __exit__(self, *_: object) -> None:
        if self._board is not None:
            self._board.close()

    def resumed_state(self) -> State | None:
        """The checkpoint to go on from, if one was asked for and exists."""
        stored = self._group.by_leader(self._read_checkpoint) if self._config.resume else None
        if stored is None:
            return None
        progress = Progress(**stored.progress["state"])
        log.info("Resuming after iteration %d.", progress.iteration)
        return State(from_stored(stored), progress)

    def _read_checkpoint(self) -> StoredModel | None:
        if not self._folder.has_model:
            log.info("%s holds no checkpoint yet, so training starts from the beginning.", self._folder.path)
            return None
        stored = read_model(self._folder.path)
        check_resumable(self._folder.path, stored.progress, self._origin)
        return stored

    def begin(self, state: State, resuming: bool) -> None:
        self._begun = True
        if not self._group.leads:
            return
        record = {
            "version": __version__,
            "seed": self._config.seed,
            "data_hash": self._origin.data_hash,
            "processes": self._group.size,
        }
        yaml = OmegaConf.to_yaml(json.loads(json.dumps(self._settings).replace("${", "\\\\${")))
        self._folder.begin(yaml, record | {"config": self._settings}, state.progress.iteration if resuming else None)
        self._unsaved = None if resuming else state
        self.save()
        if self._config.tensorboard:
            from torch.utils.tensorboard import SummaryWriter

            self._board = SummaryWriter(str(self._folder.path / "tensorboard"), purge_step=state.progress.iteration + 1)

    def record(self, state: State, metrics: dict[str, Any]) -> None:
        if not self._group.leads:
            return
        self._folder.log(metrics)
        self._unsaved = state
        if self._board is not None:
            for name, value in metrics.items():
                self._board.add_scalar(name, value, state.progress.iteration)
        if time.monotonic() - self._saved_at >= self._config.training.checkpoint_seconds:
            self.save()

    def save(self) -> None:
        """Make the last whole iteration the checkpoint, unless it already is."""
        state, self._unsaved = self._unsaved, None
        if state is not None:
            progress = {"state": asdict(state.progress), **self._origin._asdict()}
            write_model(self._folder.path, to_stored(state.model, progress))
            self._saved_at = time.monotonic()

    def how_to_resume(self) -> str:
        if not self._begun:
            return "Training had not begun, and nothing was written."
        settings = f"run_dir={self._folder.path} resume=true"
        return f"The last whole iteration is saved; to go on, repeat the command with {settings}."
