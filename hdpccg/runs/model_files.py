"""A stored model: `model.json` says what it is, and `model.safetensors` holds its numbers.

The description does not change during a run and is written first. So a checkpoint is one atomic
replacement of the tensor file, which also carries the progress and a checksum over both files.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Final, NamedTuple

import safetensors
import safetensors.numpy

from hdpccg.arrays import NamedArrays
from hdpccg.atomic import write_atomically
from hdpccg.errors import InputError

FORMAT_VERSION: Final = 2
DESCRIPTION_FILE: Final = "model.json"
TENSOR_FILE: Final = "model.safetensors"


class StoredModel(NamedTuple):
    """A model of any family as plain data. docs/runs.md says what each family puts in it."""

    description: dict[str, Any]
    """JSON that stays the same through a run. It has the name of the `family`."""
    tensors: NamedArrays
    progress: dict[str, Any]
    """JSON that changes with each checkpoint. Its `state` has the `iteration`."""

    @property
    def family(self) -> str:
        """The name under which the registry knows the code that opens this model."""
        return str(self.description["family"])

    @property
    def iteration(self) -> int:
        """How many iterations it was trained for."""
        return int(self.progress["state"]["iteration"])


class StoredPart(NamedTuple):
    """What one component, such as a tagger, adds to a stored model."""

    description: dict[str, Any]
    tensors: NamedArrays

    @classmethod
    def joined(cls, parts: Iterable[StoredPart]) -> StoredPart:
        """All of the parts together. Their keys must differ."""
        whole = cls({}, {})
        for part in parts:
            whole.description.update(part.description)
            whole.tensors.update(part.tensors)
        return whole


def prefixed(prefix: str, tensors: NamedArrays) -> NamedArrays:
    """One part's tensors, named so that they can be stored beside others."""
    return {prefix + name: values for name, values in tensors.items()}


def under_prefix(prefix: str, tensors: NamedArrays) -> NamedArrays:
    """The inverse of `prefixed`. It leaves out the other parts' tensors."""
    return {name.removeprefix(prefix): values for name, values in tensors.items() if name.startswith(prefix)}


def checksum(model: StoredModel) -> str:
    """A hash over both files' contents, which also tells whether two models are the same."""
    digest = hashlib.sha256(json.dumps((model.description, model.progress), sort_keys=True).encode())
    for name in sorted(model.tensors):
        digest.update(model.tensors[name].tobytes())
    return digest.hexdigest()


def write_model(folder: Path, model: StoredModel) -> None:
    """Write the two files. Each is replaced atomically, and the description only if it has changed."""
    versioned = {"format_version": FORMAT_VERSION, **model.description}
    description = json.dumps(versioned, indent=1, ensure_ascii=False).encode() + b"\n"
    path = folder / DESCRIPTION_FILE
    if not path.exists() or path.read_bytes() != description:
        write_atomically(path, description)
    # One key, because safetensors writes several in no fixed order.
    metadata = {"hdpccg": json.dumps({"progress": model.progress, "checksum": checksum(model)})}
    write_atomically(folder / TENSOR_FILE, safetensors.numpy.save(model.tensors, metadata))


def read_model(folder: Path) -> StoredModel:
    """Read and verify the model in a run folder. A missing, damaged or newer one is an `InputError`."""
    if folder.name in (DESCRIPTION_FILE, TENSOR_FILE) and folder.is_file():
        folder = folder.parent
    path = folder / DESCRIPTION_FILE
    if not folder.is_dir():
        raise InputError(f"{folder}: no such run folder; give the run_dir of a training run")
    try:
        description = json.loads(path.read_bytes())
        version = description.pop("format_version")
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path}: the model has format version {version}, and this hdpccg reads up to {FORMAT_VERSION}; "
                "upgrade hdpccg"
            )
        path = folder / TENSOR_FILE
        path.stat()
        with safetensors.safe_open(path, "numpy") as stored:
            metadata = json.loads(stored.metadata()["hdpccg"])
            names = stored.keys()
            model = StoredModel(description, {name: stored.get_tensor(name) for name in names}, metadata["progress"])
    except FileNotFoundError:
        runs = sorted(str(each.parent) for each in folder.glob(f"*/{TENSOR_FILE}"))
        hint = f"; did you mean {runs[0]}?" if runs else ""
        raise InputError(f"{folder} holds no model ({path.name} is missing){hint}") from None
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    except (safetensors.SafetensorError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is truncated or damaged ({error}); copy it again, or train again") from None
    if checksum(model) != metadata.get("checksum"):
        raise InputError(
            f"{folder}: {DESCRIPTION_FILE} and {TENSOR_FILE} fail their checksum; one is damaged, edited or from "
            "another run"
        )
    return model
