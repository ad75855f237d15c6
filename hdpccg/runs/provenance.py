"""What a checkpoint was trained from, and so what a resumed run must share with it."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from hdpccg.errors import InputError
from hdpccg.runs.folder import flattened
from hdpccg.runs.model_files import StoredModel
from hdpccg.runs.settings import RunSettings

# These say where to run, and when to stop or save. They do not change what an iteration computes.
_FREE_SETTINGS = frozenset(
    (
        *(field.name for field in fields(RunSettings) if field.name != "seed"),
        "training.max_iterations",
        "training.tolerance",
        "training.checkpoint_seconds",
    )
)
_SHOWN_DIGITS = 12

Settings = TypeVar("Settings", bound=RunSettings)

log = logging.getLogger(__name__)


class Provenance(NamedTuple):
    """The family, settings and data of a run. Every checkpoint is stamped with them."""

    family: str
    settings: dict[str, Any]
    """By dotted key. The data is known by its hash and not by `data.*`, so that its files may move."""
    data_hash: str
    defaults: dict[str, Any]
    """A setting that a checkpoint predates is taken to have had its default."""

    @classmethod
    def of(
        cls, family: str, settings: RunSettings, data_hash: str, overrides: Mapping[str, Any] | None = None
    ) -> Provenance:
        """The provenance of a run that is about to start. `overrides` adds to or replaces the compared settings."""
        compared = _binding_settings(settings) | dict(overrides or {})
        return cls(family, compared, data_hash, _binding_settings(type(settings)()))

    def stamped(self, model: StoredModel) -> StoredModel:
        """The model with these settings and this data hash in its progress record."""
        return model._replace(progress=model.progress | {"settings": self.settings, "data_hash": self.data_hash})

    def continuing(self, folder: Path, stored: StoredModel) -> Provenance:
        """The provenance of the resumed run. It keeps its first stamp, which tells what settings the run predates.

        Raises an `InputError` that names what differs, unless the checkpoint was trained as this run would be.
        """
        if stored.family != self.family:
            raise InputError(
                f"cannot resume {folder}: its model is {stored.family}, and this experiment's is {self.family}. "
                "Give the same experiment=, or use another run_dir"
            )
        before = self.defaults | stored.progress["settings"]
        changes = [
            f"{key} was {before[key]} and is now {value}"
            for key, value in self.settings.items()
            if before[key] != value
        ]
        old_hash = stored.progress["data_hash"]
        if not changes and old_hash != self.data_hash:
            changes.append(
                "the training data (data.train, and the data.* settings that choose from it) had the hash "
                f"{old_hash[:_SHOWN_DIGITS]} and now has {self.data_hash[:_SHOWN_DIGITS]}"
            )
        if changes:
            raise InputError(f"cannot resume {folder}: {'; '.join(changes)}. Restore that, or use another run_dir")
        return self._replace(settings=stored.progress["settings"])


def without_later_settings(settings: Settings, checkpoint: StoredModel) -> Settings:
    """The settings, with their defaults for those that the checkpoint predates, whatever a preset now makes of them."""
    defaults = _binding_settings(type(settings)())
    current = _binding_settings(settings)
    later = [key for key in defaults.keys() - checkpoint.progress["settings"].keys() if current[key] != defaults[key]]
    settings = deepcopy(settings)
    for key in sorted(later):
        log.info("This run is older than the setting %s, and goes on as if that were %s.", key, defaults[key])
        group, name = key.split(".")
        setattr(getattr(settings, group), name, defaults[key])
    return settings


def _binding_settings(settings: RunSettings) -> dict[str, Any]:
    return {
        key: value
        for key, value in flattened(asdict(settings))
        if key not in _FREE_SETTINGS and not key.startswith("data.")
    }
