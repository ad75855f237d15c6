"""Opens a stored model of any family. Each family's code loads only when one of its models does."""

from __future__ import annotations

import os
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from hdpccg.chart.engine import Engine
from hdpccg.errors import InputError
from hdpccg.induction import storage
from hdpccg.induction.decoding import Decoder
from hdpccg.runs.model_files import read_model

if TYPE_CHECKING:
    from hdpccg.supervised.decoding import ForestDecoder

AnyDecoder: TypeAlias = "Decoder | ForestDecoder"
_SUPERVISED = {"generative": "GenerativeModel", "loglinear": "LogLinearModel", "transfer": "TransferModel"}


def open_decoder(checkpoint: str | os.PathLike[str], engine: Engine, beam: float = 1.0) -> AnyDecoder:
    stored = read_model(Path(checkpoint).expanduser())
    family = stored.description["family"]
    if family == storage.FAMILY:
        if beam != 1:
            raise InputError(f"beam={beam} means nothing to an induced model, whose parser is exact")
        return Decoder(storage.from_stored(stored), engine)
    if family == "ordering":
        raise InputError(f"{checkpoint} holds a word orderer and not a parser; use 'hdpccg order', or Orderer.load")
    if family not in _SUPERVISED:
        raise InputError(f"this hdpccg does not know models of the family '{family}'; upgrade hdpccg")
    from hdpccg.supervised.decoding import ForestDecoder

    model = getattr(import_module(f"hdpccg.{family}.model"), _SUPERVISED[family]).from_stored(stored)
    return ForestDecoder(model, engine.device, engine.budget >> 20, beam)
