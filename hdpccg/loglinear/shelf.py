"""Keeps training forests and their supertagger on disk, since they take longer to make than to train on."""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import safetensors
import safetensors.numpy
from numpy.typing import NDArray

from hdpccg.errors import InputError
from hdpccg.runs.atomic import write_atomically

Arrays: TypeAlias = dict[str, NDArray[Any]]
_MAKERS = ("forest", "loglinear", "supervised", "transfer")

log = logging.getLogger(__name__)


@dataclass
class Shelf:
    folder: Path | None
    """None to keep nothing."""

    def section(self, *ingredients: object) -> Shelf:
        """For what is made from these, by this code."""
        if self.folder is None:
            return self
        digest = hashlib.sha256(repr(ingredients).encode(errors="surrogatepass"))
        for package in _MAKERS:
            for path in sorted(Path(__file__).parents[1].glob(f"{package}/*.py")):
                digest.update(path.read_bytes())
        return Shelf(self.folder / digest.hexdigest()[:24])

    def get(self, name: str, make: Callable[[], Arrays]) -> Arrays:
        if self.folder is None:
            return make()
        path = self.folder / f"{name}.safetensors"
        try:
            return safetensors.numpy.load_file(path)
        except (OSError, safetensors.SafetensorError):
            arrays = {key: np.ascontiguousarray(array) for key, array in make().items()}
        try:
            write_atomically(path, safetensors.numpy.save(arrays))
        except InputError as error:
            log.warning("the forests are not cached: %s", error)
            self.folder = None
        return arrays
