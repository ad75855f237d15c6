"""Lets a run of `experiment=universal` from before `grammar.roles` be resumed by the command that started it."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from copy import deepcopy
from typing import Any, Final

from hdpccg.models.induction.settings import InductionSettings, WordClasses

CHANGES: Final[dict[str, tuple[Any, Any]]] = {
    # Each key's value in the preset then, and now.
    "data.max_length": (15, 25),
    "grammar.roles": (False, True),
    "grammar.second_order": (False, True),
    "model.words": (WordClasses.function, WordClasses.all),
    "model.features": (False, True),
    "model.ending_length": (0, 2),
    "model.word_concentration": (10.0, 30.0),
    "model.punctuation_penalty": (2.0, 2.5),
    "training.tolerance": (1e-4, 1e-3),
}

log = logging.getLogger(__name__)


def as_the_run_had_them(settings: InductionSettings, stored: Mapping[str, Any]) -> InductionSettings:
    """The settings with the preset's changes undone, if the checkpoint's `stored` ones predate those.

    A value that is not the preset's came from the user. It stays, and so is compared with the checkpoint's as usual.
    """
    if "grammar.roles" in stored or not settings.grammar.roles:
        return settings
    log.info("This run was started with an earlier experiment=universal, and keeps the settings that it had.")
    settings = deepcopy(settings)
    for key, (then, now) in CHANGES.items():
        group, name = key.split(".")
        if getattr(getattr(settings, group), name) == now:
            setattr(getattr(settings, group), name, type(then)(stored.get(key, then)))
    return settings
