"""The list of model families. A family's code is imported only when it is first needed."""

from __future__ import annotations

import os
from importlib import import_module
from pathlib import Path
from typing import Any, Final, TypeAlias

from hdpccg.chart.engine import Engine
from hdpccg.errors import InputError
from hdpccg.models.family import Family
from hdpccg.runs.model_files import StoredModel, read_model

AnyFamily: TypeAlias = Family[Any, Any, Any]

FAMILIES: Final = {
    "induced": "hdpccg.models.induction.family:InducedFamily",
    "refined": "hdpccg.models.refined.family:RefinedFamily",
    "neural": "hdpccg.models.neural.family:NeuralFamily",
    "generative": "hdpccg.models.generative.family:GenerativeFamily",
    "loglinear": "hdpccg.models.loglinear.family:LogLinearFamily",
    "transfer": "hdpccg.models.transfer.family:TransferFamily",
    "ordering": "hdpccg.models.ordering.family:OrderingFamily",
}
"""Each family's name, and the module and class that implement it."""

_WRONG_TASK: Final = {
    "parse": "holds a word orderer and not a parser; use 'hdpccg order', or Orderer.load",
    "order": "holds a parser; to order words, train with experiment=ordering",
}


def family_named(name: str) -> AnyFamily:
    """The family that a preset or a stored model names.

    >>> family_named("ordering").task
    'order'
    """
    if name not in FAMILIES:
        raise InputError(f"this hdpccg does not know models of the family '{name}'; upgrade hdpccg")
    module, _, class_name = FAMILIES[name].partition(":")
    family: AnyFamily = getattr(import_module(module), class_name)()
    return family


def open_model(checkpoint: str | os.PathLike[str], task: str | None = None) -> tuple[AnyFamily, StoredModel]:
    """The model in a run folder, and its family. With `task`, a model that is made for another is an error."""
    stored = read_model(Path(checkpoint).expanduser())
    family = family_named(stored.family)
    if task is not None and family.task != task:
        raise InputError(f"{checkpoint} {_WRONG_TASK[task]}")
    return family, stored


def open_decoder(checkpoint: str | os.PathLike[str], task: str, engine: Engine, beam: float = 1.0) -> Any:
    """The decoder of the model in a run folder, for a caller that will not save it again."""
    family, stored = open_model(checkpoint, task)
    return family.decoder(stored, engine, beam)
