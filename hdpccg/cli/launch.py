"""Runs a subcommand under Hydra."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable
from importlib import import_module
from itertools import takewhile
from typing import cast

import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException

from hdpccg.cli.config import SCHEMAS
from hdpccg.cli.console import log_to_stderr
from hdpccg.cli.overrides import for_hydra, setting_types
from hdpccg.cli.sweeps import give_own_places, swept_keys
from hdpccg.configuration import DEFAULT_GROUPS, WRONG_DATA_GROUP, explain, to_settings
from hdpccg.corpus.settings import DATA_GROUPS
from hdpccg.errors import InputError, LostProcess

_LAUNCHER_EXTRAS = ("joblib", "submitit")


def launch(command: str, arguments: list[str]) -> None:
    """Compose the command's settings, and run it once or for each job of a sweep. Mistakes become an `InputError`."""
    schemas = _register_schemas(command)
    given = arguments
    arguments = for_hydra(given, setting_types(schemas))

    def job(config: DictConfig) -> None:
        try:
            _run_job(command, config, arguments)
        except (InputError, OSError, LostProcess, OmegaConfBaseException) as error:
            if HydraConfig.get().mode is RunMode.MULTIRUN:
                raise  # the other jobs go on, and Hydra says which one failed
            raise _PastHydra from error

    try:
        _run_hydra(command, arguments, job)
    except (HydraException, OmegaConfBaseException) as error:
        cause = _explained(error, command, schemas[""][0])
        if cause != WRONG_DATA_GROUP or "data=ud" not in given:
            raise InputError(cause) from None
        # That group is the inducers'. The one for a treebank has its keys too, and other defaults.
        launch(command, ["data=treebank" if argument == "data=ud" else argument for argument in given])


def _register_schemas(command: str) -> dict[str, list[type]]:
    """Tell Hydra the command's keys. Returns the schemas by the prefix of their keys, each default first."""
    store = ConfigStore.instance()
    if command != "train":
        store.store(f"{command}_schema", SCHEMAS[command])
        store.store(command, {"defaults": [f"{command}_schema", "quiet", "_self_"]})
        return {"": [SCHEMAS[command]]}
    from hdpccg.models.registry import FAMILIES, family_named  # here, because it imports torch

    for name, data_group in DATA_GROUPS.items():
        store.store(name, data_group, group="data")
    for name in FAMILIES:
        store.store(name, family_named(name).settings, group="family", package="_global_")
    families = [family_named(name).settings for name in (DEFAULT_GROUPS["family"], *FAMILIES)]
    return {"": families, "data.": list(DATA_GROUPS.values())}


class _PastHydra(BaseException):
    """Carries a job's failure past Hydra, which would add a message of its own."""


def _run_hydra(command: str, arguments: list[str], job: Callable[[DictConfig], None]) -> None:
    """Hydra reads `sys.argv`, and prints tracebacks itself unless told to raise."""
    real_argv = sys.argv
    sys.argv = [f"hdpccg {command}", *arguments]
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        hydra.main("pkg://hdpccg.conf", command, version_base="1.3")(job)()
    except _PastHydra as carrier:
        raise cast(Exception, carrier.__cause__) from None
    finally:
        sys.argv = real_argv


def _run_job(command: str, config: DictConfig, arguments: list[str]) -> None:
    """One job of a run or sweep, perhaps in a launcher's process."""
    log_to_stderr()
    if HydraConfig.get().mode is RunMode.MULTIRUN:
        give_own_places(config, swept_keys(list(takewhile(lambda argument: argument[0] != "-", arguments))))
    settings = to_settings(config, command)
    import_module(f"hdpccg.cli.{command}").run(settings)


def _explained(error: Exception, command: str, schema: type) -> str:
    """Hydra's complaint in one line, in our words where we know better ones."""
    if isinstance(error, MissingConfigException) and error.options and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        message = f"{group}={name} is not one of {', '.join(error.options)}"
        extra = name.partition("_")[0]
        return f"{message}; for {name}, install the extra hdpccg[{extra}]" if extra in _LAUNCHER_EXTRAS else message
    if re.match(r"In 'data/.*is not a subclass", str(error), re.DOTALL):
        return WRONG_DATA_GROUP
    cause: BaseException = error
    while not isinstance(cause, OmegaConfBaseException) and (deeper := cause.__cause__ or cause.__context__):
        cause = deeper
    if isinstance(cause, OmegaConfBaseException) and cause.full_key:
        return explain(cause, command, schema)
    without_links = str(error).partition("\nSee http")[0].partition("\n\nConfig search path")[0]
    return " ".join(without_links.split())
