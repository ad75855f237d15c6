"""What a checkpoint was trained from, and so what a resumed run must share with it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from hdpccg.corpus.packed import Sequences
from hdpccg.errors import InputError
from hdpccg.induction.seed_lexicon import Entry
from hdpccg.induction.settings import InductionSettings
from hdpccg.runs.folder import flattened

# They say when to stop or save, not what an iteration computes.
_FREE_SETTINGS = ("training.max_iterations", "training.tolerance", "training.checkpoint_seconds")


class Origin(NamedTuple):
    settings: dict[str, Any]
    data_hash: str


def _binding(settings: InductionSettings) -> dict[str, Any]:
    everything = asdict(settings)
    own = {field.name: everything[field.name] for field in fields(InductionSettings)}
    return {key: value for key, value in flattened(own) if key not in _FREE_SETTINGS}


def origin(settings: InductionSettings, max_length: int, sequences: Sequences, seeds: Sequence[Entry]) -> Origin:
    """Files count by what they say, and not by where they lie."""
    said = " ".join(f"{entry[:3]} {' '.join(map(str, entry.categories))}" for entry in seeds)
    seed_lexicon = f"a file with the hash {sha256(said.encode()).hexdigest()[:12]}" if seeds else None
    return Origin(
        _binding(settings) | {"data.max_length": max_length, "grammar.seed_lexicon": seed_lexicon}, sequences.digest()
    )


def check_resumable(folder: Path, stored: Mapping[str, Any], now: Origin) -> None:
    # A setting that the checkpoint predates had what is now its default.
    before = _binding(InductionSettings()) | stored["settings"]
    changes = [
        f"{key} was {before[key]} and is now {value}" for key, value in now.settings.items() if before[key] != value
    ]
    if not changes and stored["data_hash"] != now.data_hash:
        hashes = f"had the hash {stored['data_hash'][:12]} and now has {now.data_hash[:12]}"
        changes = [f"the training data (data.train, data.tagset, data.brackets) {hashes}"]
    if changes:
        raise InputError(f"cannot resume {folder}: {'; '.join(changes)}. Restore that, or use another run_dir")
