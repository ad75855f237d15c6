"""What a checkpoint was trained from, and so what a resumed run must share with it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, NamedTuple

from hdpccg.errors import InputError
from hdpccg.runs.folder import flattened
from hdpccg.runs.model_files import StoredModel

# They say when to stop or save, not what an iteration computes.
_FREE_SETTINGS = ("training.max_iterations", "training.tolerance", "training.checkpoint_seconds")


class Origin(NamedTuple):
    family: str
    settings: dict[str, Any]
    data_hash: str
    defaults: dict[str, Any]
    """A setting that a checkpoint predates had what is now its default."""

    @classmethod
    def of(cls, family: str, config: Any, schema: type, data_hash: str, more: Mapping[str, Any]) -> Origin:
        """`schema` is the base class of `config` that holds the family's own settings."""

        def binding(settings: Any) -> dict[str, Any]:
            everything = asdict(settings)
            own = {field.name: everything[field.name] for field in fields(schema)}
            return {key: value for key, value in flattened(own) if key not in _FREE_SETTINGS}

        return cls(family, binding(config) | dict(more), data_hash, binding(schema()))

    def stamped(self, model: StoredModel) -> StoredModel:
        return model._replace(progress=model.progress | {"settings": self.settings, "data_hash": self.data_hash})

    def check_resumable(self, folder: Path, stored: StoredModel) -> None:
        if stored.description["family"] != self.family:
            raise InputError(
                f"cannot resume {folder}: its model is {stored.description['family']}, and this experiment's is "
                f"{self.family}. Give the same experiment=, or use another run_dir"
            )
        before, data_hash = self.defaults | stored.progress["settings"], stored.progress["data_hash"]
        changes = [
            f"{key} was {before[key]} and is now {value}"
            for key, value in self.settings.items()
            if before[key] != value
        ]
        if not changes and data_hash != self.data_hash:
            hashes = f"had the hash {data_hash[:12]} and now has {self.data_hash[:12]}"
            changes = [f"the training data (data.train, and the data.* settings that choose from it) {hashes}"]
        if changes:
            raise InputError(f"cannot resume {folder}: {'; '.join(changes)}. Restore that, or use another run_dir")
