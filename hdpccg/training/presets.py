"""Makes a run's settings from a preset and the user's overrides, as Hydra would, without Hydra.

Hydra keeps global state and reads `sys.argv`, so a library cannot use it. But it leaves types, merging and validation
to OmegaConf, which we can. What remains is the `defaults` list of a preset in `conf/experiment`, of which we follow the
three forms that presets use:

    - loglinear                      another preset, which this one builds on
    - override /family: transfer     the model family, whose dataclass gives the keys
    - override /data: treebank       the config group for `data.*`

A test checks that this and Hydra give the same settings for every preset.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path
from typing import Any, cast, get_type_hints

import yaml
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from hdpccg.configuration import DEFAULT_GROUPS, WRONG_DATA_GROUP, explain, literal, to_settings
from hdpccg.corpus.settings import DATA_GROUPS, Treebank
from hdpccg.errors import InputError
from hdpccg.models.registry import FAMILIES, AnyFamily, family_named
from hdpccg.runs.folder import flattened
from hdpccg.runs.settings import RunSettings

_PRESETS = Path(str(files("hdpccg.conf") / "experiment"))


@dataclass
class _Preset:
    """A preset with all that it builds on."""

    groups: dict[str, str] = field(default_factory=DEFAULT_GROUPS.copy)
    layers: list[DictConfig] = field(default_factory=list)
    """Values to merge, each over the ones before."""

    def add(self, path: Path, including: tuple[Path, ...] = ()) -> None:
        if path in including:
            raise InputError(f"{path}: the preset builds on itself")
        try:
            values = OmegaConf.load(path)
        except (OSError, yaml.YAMLError) as error:
            raise InputError(f"{path}: not a readable preset ({' '.join(str(error).split())})") from None
        if not isinstance(values, DictConfig):
            raise InputError(f"{path}: a preset must map keys to values")
        for default in values.pop("defaults", []):
            if isinstance(default, DictConfig):
                for key, choice in default.items():
                    self._choose(str(key).removeprefix("override ").lstrip("/"), choice, path)
            elif default != "_self_":
                beside = path.with_name(f"{default}.yaml")
                self.add(beside if beside.is_file() else _preset_file(default), (*including, path))
        self.layers.append(values)

    def _choose(self, group: str, choice: str, path: Path) -> None:
        if group not in self.groups:
            raise InputError(f"{path}: in Python, a preset can override the groups family and data, but not {group}")
        self.groups[group] = choice


def preset_names() -> list[str]:
    """What `experiment=` takes.

    >>> "universal" in preset_names()
    True
    """
    return sorted(path.stem for path in _PRESETS.glob("*.yaml"))


def _preset_file(experiment: str | os.PathLike[str]) -> Path:
    if experiment in preset_names():
        return _PRESETS / f"{experiment}.yaml"
    path = Path(experiment).expanduser()
    if not path.is_file():
        raise InputError(f"experiment={experiment} is not one of {', '.join(preset_names())}, nor a YAML file")
    return path


def compose(experiment: str | os.PathLike[str], overrides: Mapping[str, Any]) -> tuple[AnyFamily, RunSettings]:
    """The family and the checked settings of a run.

    Args:
        experiment: the name of a preset, or the file of one.
        overrides: values by dotted key. The keys `data` and `family` choose a config group, as they do in the command.

    >>> family, settings = compose("paper", {"model.alpha_power": 2})
    >>> family.name, settings.model.alpha_power
    ('induced', 2.0)
    """
    preset = _Preset()
    preset.add(_preset_file(experiment))
    values = dict(overrides)
    groups = {group: values.pop(group, choice) for group, choice in preset.groups.items()}
    for group, choices in (("family", FAMILIES), ("data", DATA_GROUPS)):
        if not isinstance(groups[group], str) or groups[group] not in choices:
            raise InputError(f"{group}={groups[group]!s:.60} is not one of {', '.join(choices)}")
    family = family_named(groups["family"])
    own_group = get_type_hints(family.settings)["data"]
    data_group = Treebank if groups["data"] == "ud" and own_group is Treebank else DATA_GROUPS[groups["data"]]
    if not issubclass(data_group, own_group):
        raise InputError(WRONG_DATA_GROUP)
    try:
        config = OmegaConf.structured(family.settings, flags={"allow_objects": True})
        config.data = data_group
        config.merge_with(*preset.layers)
        for key, value in values.items():
            OmegaConf.update(config, key, literal(value))
        return family, cast(RunSettings, to_settings(config, "train"))
    except OmegaConfBaseException as error:
        raise InputError(explain(error, "train", family.settings)) from None


def dotted(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The user's settings by dotted key, whether they were given so or nested."""
    if not isinstance(settings, Mapping):
        raise InputError(f'settings must be a dictionary such as {{"data.max_length": 40}}, not {settings!r:.60}')
    return dict(flattened(settings))
