"""Turns an OmegaConf config into checked settings, and its complaints into ours, for the commands and for `train`."""

from __future__ import annotations

import os
import re
from dataclasses import fields, is_dataclass
from typing import Any, Final, get_type_hints

import numpy as np
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from hdpccg.errors import InputError

DEFAULT_GROUPS: Final = {"family": "induced", "data": "files"}
"""As in conf/train.yaml, before a preset overrides them."""
WRONG_DATA_GROUP: Final = "data=files goes with the inducers, and data=treebank and data=ccgbank with the others"
_GROUP_HINTS = {"data.treebank": "; data.treebank goes with data=ud", "data.root": "; data.root goes with data=ccgbank"}
_INTERPOLATION = re.compile(r"(\\*)\$\{")


def literal(value: Any) -> Any:
    """A Python value as OmegaConf must be given it, so that it comes back the same: `${` would be an interpolation."""
    if isinstance(value, str | os.PathLike):
        return _INTERPOLATION.sub(r"\1\1\\${", str(os.fspath(value)))
    if isinstance(value, np.generic):  # as from a grid of settings that NumPy made
        return literal(value.item())
    if isinstance(value, list | tuple):
        return list(map(literal, value))
    if isinstance(value, dict):
        return {key: literal(each) for key, each in value.items()}
    return value


def as_yaml(settings: dict[str, Any]) -> str:
    """Nested settings as a file that OmegaConf reads back the same."""
    return OmegaConf.to_yaml(literal(settings))


def to_settings(config: DictConfig, command: str) -> Any:
    """The dataclass that a composed config stands for. Making it runs its own checks of the values."""
    if missing := sorted(OmegaConf.missing_keys(config)):
        keys = " and ".join(f"{key}=" for key in missing)
        raise InputError(f"{keys} must be given; see 'hdpccg {command} --help'")
    for group in map(str, config):
        schema = OmegaConf.get_type(config, group)
        if is_dataclass(schema):
            # With a + before it, Hydra lets a user add a key that nothing would read.
            for key in config[group].keys() - {each.name for each in fields(schema)}:
                raise InputError(_not_a_setting(f"{group}.{key}", command, schema))
    return OmegaConf.to_object(config)


def explain(error: OmegaConfBaseException, command: str, schema: type) -> str:
    """OmegaConf's complaint in one line. For an unknown key, it lists those of its group, or else of `schema`."""
    message = str(error).splitlines()[0]
    if not re.match(r"Key '.*' (is )?not in", message):
        return f"{error.full_key}: {message}"
    if is_dataclass(error.object_type):
        return _not_a_setting(str(error.full_key), command, error.object_type)
    return _not_a_setting(str(error.full_key), command, schema, is_top_level=True)


def _not_a_setting(key: str, command: str, schema: Any, is_top_level: bool = False) -> str:
    group, dot, _ = key.rpartition(".")
    prefix = "" if is_top_level else group + dot
    hints = get_type_hints(schema)
    choices = [prefix + each.name + (".*" if is_dataclass(hints[each.name]) else "") for each in fields(schema)]
    return f"'{key}' is not a setting of {command}. Choose from {', '.join(choices)}{_GROUP_HINTS.get(key, '')}"
