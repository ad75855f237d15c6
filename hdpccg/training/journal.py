"""Records a training run as it goes, in memory and in its folder, and finds the checkpoint to go on from."""

from __future__ import annotations

import json
import logging
import time
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, TypeAlias

from hdpccg import __version__
from hdpccg.arrays import NamedArrays
from hdpccg.configuration import as_yaml
from hdpccg.errors import InputError
from hdpccg.models.family import Metrics
from hdpccg.runs.folder import RESULTS_FILE, RunFolder, RunHistory
from hdpccg.runs.model_files import StoredModel, read_model, write_model
from hdpccg.runs.provenance import Provenance
from hdpccg.runs.settings import RunSettings

Snapshot: TypeAlias = Callable[[], StoredModel | None]
"""Makes a checkpoint of one state. That takes time, so it is called only for the states that are saved."""

log = logging.getLogger(__name__)


def read_checkpoint(folder: RunFolder) -> StoredModel | None:
    """The checkpoint to resume, or None if there is none yet."""
    if not folder.has_model:
        log.info("%s holds no checkpoint yet, so training starts from the beginning.", folder.path)
        return None
    return read_model(folder.path)


class Journal:
    """A context around the iterations. However they end, it saves the last whole one on the way out.

    Args:
        folder: where to write. It is None without a run_dir, and in every process but the first.
        settings: the run's.
        provenance: what each checkpoint is stamped with.
        processes: how many are training.
        checkpoint_seconds: the least time between two checkpoints.
    """

    def __init__(
        self,
        folder: RunFolder | None,
        settings: RunSettings,
        provenance: Provenance,
        processes: int,
        checkpoint_seconds: float,
    ) -> None:
        self._folder = folder
        self._provenance = provenance
        self._checkpoint_seconds = checkpoint_seconds
        self._uses_tensorboard = settings.tensorboard
        self._tensorboard: Any = None
        self._unsaved: Snapshot | None = None
        self._saved_at = 0.0
        self.kept_tensors: NamedArrays = {}
        """What each checkpoint holds beside the learner's own."""
        # By way of JSON, enumerations become their names, and sentences in memory a note that says so.
        config = json.loads(json.dumps(asdict(settings), default=str))
        record = {
            "version": __version__,
            "seed": settings.seed,
            "data_hash": provenance.data_hash,
            "processes": processes,
            "config": config,
        }
        self.history = RunHistory(record, as_yaml(config))

    def __enter__(self) -> Journal:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._save()
        finally:
            if self._tensorboard is not None:
                self._tensorboard.close()

    def begin(self, initial: Snapshot) -> None:
        """Start afresh: remove any earlier run, and write the first checkpoint."""
        if self._folder is not None:
            self._folder.clear()
        self._write_history(last_iteration=0)
        self._unsaved = initial
        self._save()

    def resume(self, iteration: int) -> None:
        """Go on from the checkpoint of this iteration. Any later metrics are dropped, since they will come again."""
        if self._folder is not None:
            self.history.metrics = [line for line in self._folder.metrics() if line["iteration"] <= iteration]
            self._folder.clear(keep_model=True)
        self._write_history(last_iteration=iteration)

    def _write_history(self, last_iteration: int) -> None:
        if self._folder is None:
            return
        self._folder.write_history(self.history)
        if self._uses_tensorboard:
            from torch.utils.tensorboard import SummaryWriter

            self._tensorboard = SummaryWriter(str(self._folder.path / "tensorboard"), purge_step=last_iteration + 1)

    def record(self, metrics: Metrics, snapshot: Snapshot) -> None:
        """Note a finished iteration, and make it the checkpoint if one is due."""
        self.history.metrics.append(metrics)
        if self._folder is None:
            return
        self._folder.log(metrics)
        self._unsaved = snapshot
        if self._tensorboard is not None:
            for name, value in metrics.items():
                if not isinstance(value, str):
                    self._tensorboard.add_scalar(name, value, metrics["iteration"])
        if time.monotonic() - self._saved_at >= self._checkpoint_seconds:
            self._save()

    def save(self, model: StoredModel) -> None:
        """Replace the last checkpoint with the finished model, to which something has been added."""
        self.kept_tensors = {}
        self._unsaved = lambda: model
        self._save()

    def finish(self, results: dict[str, Any]) -> None:
        """Note the results, whose file also marks the run as finished."""
        self.history.results = results
        if self._folder is not None:
            self._folder.write_json(RESULTS_FILE, results)

    def _save(self) -> None:
        """Make the last whole iteration the checkpoint, unless it already is."""
        snapshot = self._unsaved
        self._unsaved = None  # a write that fails is not tried again on the way out
        if self._folder is None or snapshot is None:
            return
        stored = snapshot()
        if stored is not None:
            stored = stored._replace(tensors=stored.tensors | self.kept_tensors)
            write_model(self._folder.path, self._provenance.stamped(stored))
            self._saved_at = time.monotonic()


def check_tensorboard(settings: RunSettings) -> None:
    """Raise an `InputError` now if logging to TensorBoard would fail later."""
    if not settings.tensorboard:
        return
    if settings.run_dir is None:
        raise InputError("tensorboard=true needs a run_dir to write to")
    try:
        import tensorboard  # noqa: F401
    except ImportError:
        raise InputError("tensorboard=true needs the extra hdpccg[tensorboard]") from None
