"""A run folder: what was asked for, how training went, and whether it may be written to."""

from __future__ import annotations

import glob
import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Final

from hdpccg.atomic import DRAFT_SUFFIX, write_atomically
from hdpccg.errors import InputError
from hdpccg.runs.model_files import TENSOR_FILE, StoredModel, checksum, read_model, write_model

CONFIG_FILE: Final = "config.yaml"
RECORD_FILE: Final = "run.json"
METRICS_FILE: Final = "metrics.jsonl"
RESULTS_FILE: Final = "results.json"


def flattened(nested: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested settings under their dotted keys.

    >>> dict(flattened({"model": {"l2": 1}, "seed": 0}))
    {'model.l2': 1, 'seed': 0}
    """
    for key, value in nested.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


@dataclass
class RunHistory:
    """All that a run folder says about a model, for a run that may have no folder yet."""

    record: dict[str, Any]
    """The version, seed, data hash and settings."""
    config_yaml: str
    metrics: list[dict[str, Any]] = field(default_factory=list)
    results: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class RunFolder:
    """The files of one run beside its model. docs/runs.md lists them."""

    path: Path

    @property
    def has_model(self) -> bool:
        """Whether a checkpoint has been written. The tensor file comes last, so it decides."""
        return (self.path / TENSOR_FILE).exists()

    def check_writable(self, resume: bool, overwrite: bool) -> None:
        """Raise an `InputError` if training here would destroy something that the user did not ask to replace."""
        if resume and overwrite:
            raise InputError("resume=true and overwrite=true contradict each other; give one")
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"run_dir={self.path} is a file, not a folder")
        if self.has_model and not (resume or overwrite):
            raise InputError(
                f"{self.path} already holds a model; choose another run_dir, or add resume=true to go on or "
                "overwrite=true to replace it"
            )
        if not overwrite and self._holds_foreign_config():
            raise InputError(
                f"{self.path} holds a {CONFIG_FILE} that is not a run's; choose another run_dir, or add overwrite=true"
            )

    def clear(self, keep_model: bool = False) -> None:
        """Remove the files of an earlier run, and any drafts that a kill left behind. Other files stay."""
        names = [RESULTS_FILE] if keep_model else [TENSOR_FILE, RESULTS_FILE, METRICS_FILE, CONFIG_FILE, RECORD_FILE]
        for path in (*self.path.glob(f".*{DRAFT_SUFFIX}"), *(self.path / name for name in names)):
            path.unlink(missing_ok=True)

    def write_history(self, history: RunHistory) -> None:
        """Write what is known of the run so far. The results are written only once there are some."""
        self.write_json(RECORD_FILE, history.record)
        write_atomically(self.path / CONFIG_FILE, history.config_yaml)
        write_atomically(self.path / METRICS_FILE, "".join(json.dumps(line) + "\n" for line in history.metrics))
        if history.results:
            self.write_json(RESULTS_FILE, history.results)

    def save(self, model: StoredModel, history: RunHistory | None, overwrite: bool) -> None:
        """Make this the folder of a finished run. Another model that is here is replaced only with `overwrite`."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file, not a folder")
        holds_the_same = self._holds(model)
        if not (holds_the_same or overwrite) and (self.has_model or self._holds_foreign_config()):
            found = "another model" if self.has_model else f"a {CONFIG_FILE} that is not a run's"
            raise InputError(f"{self.path} holds {found}; choose another folder, or pass overwrite=True to replace it")
        if not holds_the_same:
            self.clear()
            write_model(self.path, model)
        if history is not None:
            self.write_history(history)

    def _holds(self, model: StoredModel) -> bool:
        try:
            return self.has_model and checksum(read_model(self.path)) == checksum(model)
        except InputError:  # a damaged model is another model
            return False

    def _holds_foreign_config(self) -> bool:
        return (self.path / CONFIG_FILE).exists() and not (self.path / RECORD_FILE).exists()

    def log(self, metrics: Mapping[str, Any]) -> None:
        """Append one iteration's metrics."""
        try:
            with (self.path / METRICS_FILE).open("a", encoding="utf-8") as stream:
                stream.write(json.dumps(metrics) + "\n")
        except OSError as error:
            raise InputError(
                f"could not write {self.path / METRICS_FILE}: {error.strerror}. The last checkpoint is whole"
            ) from error

    def metrics(self) -> list[dict[str, Any]]:
        """The whole lines; a kill may have cut the last one short."""
        path = self.path / METRICS_FILE
        lines = path.read_bytes().split(b"\n")[:-1] if path.exists() else []
        return [self._decoded(line, path, number) for number, line in enumerate(lines, 1) if line.strip()]

    def write_json(self, name: str, content: Mapping[str, Any]) -> None:
        """Replace one of the run's JSON files, atomically."""
        write_atomically(self.path / name, json.dumps(content, indent=1, ensure_ascii=False) + "\n")

    def read_json(self, name: str) -> dict[str, Any]:
        """One of the run's JSON files, or an empty dictionary if it is missing."""
        path = self.path / name
        return self._decoded(path.read_bytes(), path, 1) if path.exists() else {}

    @staticmethod
    def _decoded(text: bytes, path: Path, line: int) -> dict[str, Any]:
        try:
            return dict(json.loads(text))
        except (ValueError, TypeError) as error:
            raise InputError.at(str(path), line, f"the file is damaged ({error})") from None


def find_runs(places: str | Sequence[str]) -> list[RunFolder]:
    """The runs in or below these folders or globs, with numbers in their names in numeric order."""
    found: dict[Path, None] = {}
    for place in map(os.path.expanduser, [places] if isinstance(places, str) else places):
        folders = [Path(place)] if os.path.exists(place) else map(Path, glob.glob(place))
        runs = {path.parent for folder in folders for name in (RECORD_FILE, TENSOR_FILE) for path in folder.rglob(name)}
        if not runs:
            raise InputError(f"{place}: no training run is in or below this folder")
        found |= dict.fromkeys(sorted(runs, key=_with_padded_numbers))
    if not found:
        raise InputError("the list of runs is empty")
    return list(map(RunFolder, found))


def _with_padded_numbers(path: Path) -> str:
    """So that job 2 sorts before job 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), str(path))
