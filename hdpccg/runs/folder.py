"""A run folder: what was asked for, how training went, and whether it may be written to."""

from __future__ import annotations

import glob
import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final

from hdpccg.errors import InputError
from hdpccg.runs.atomic import DRAFT_SUFFIX, write_atomically
from hdpccg.runs.model_files import TENSOR_FILE

CONFIG_FILE: Final = "config.yaml"
RECORD_FILE: Final = "run.json"
METRICS_FILE: Final = "metrics.jsonl"
RESULTS_FILE: Final = "results.json"


def flattened(nested: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Settings under their dotted keys."""
    for key, value in nested.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


@dataclass(frozen=True)
class RunFolder:
    path: Path

    @property
    def has_model(self) -> bool:
        return (self.path / TENSOR_FILE).exists()

    def check_writable(self, resume: bool, overwrite: bool) -> None:
        if resume and overwrite:
            raise InputError("resume=true and overwrite=true contradict each other; give one")
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"run_dir={self.path} is a file, not a folder")
        if self.has_model and not (resume or overwrite):
            raise InputError(
                f"{self.path} already holds a model; choose another run_dir, or add resume=true to go on or "
                "overwrite=true to replace it"
            )
        if not overwrite and (self.path / CONFIG_FILE).exists() and not (self.path / RECORD_FILE).exists():
            raise InputError(
                f"{self.path} holds a {CONFIG_FILE} that is not a run's; choose another run_dir, or add overwrite=true"
            )

    def begin(self, config_yaml: str, record: Mapping[str, Any], iteration: int | None) -> None:
        """Start afresh, or from the checkpoint at `iteration`, whose later metrics will come again."""
        kept = [] if iteration is None else [line for line in self.metrics() if line["iteration"] <= iteration]
        stale = [*self.path.glob(f".*{DRAFT_SUFFIX}"), self.path / RESULTS_FILE]
        for path in stale if iteration is not None else [self.path / TENSOR_FILE, *stale]:
            path.unlink(missing_ok=True)
        self.write_json(RECORD_FILE, record)
        write_atomically(self.path / CONFIG_FILE, config_yaml)
        write_atomically(self.path / METRICS_FILE, "".join(json.dumps(line) + "\n" for line in kept))

    def log(self, metrics: Mapping[str, Any]) -> None:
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
        write_atomically(self.path / name, json.dumps(content, indent=1, ensure_ascii=False) + "\n")

    def read_json(self, name: str) -> dict[str, Any]:
        """Empty if the file is missing."""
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
        found |= dict.fromkeys(
            sorted(runs, key=lambda run: re.sub(r"\d+", lambda digits: digits[0].zfill(12), str(run)))
        )
    if not found:
        raise InputError("the list of runs is empty")
    return list(map(RunFolder, found))
