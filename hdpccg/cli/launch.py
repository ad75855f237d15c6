"""Runs a subcommand under Hydra."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from importlib import import_module
from typing import Any, cast, get_type_hints

import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from hdpccg.cli.config import DATA_SCHEMAS, FAMILY_SCHEMAS, SCHEMAS
from hdpccg.cli.console import log_to_stderr
from hdpccg.cli.overrides import for_hydra
from hdpccg.errors import InputError, LostProcess


def launch(command: str, arguments: list[str]) -> None:
    store = ConfigStore.instance()
    store.store(f"{command}_schema", SCHEMAS[command])
    for name, schema in DATA_SCHEMAS.items():
        store.store(name, schema, group="data")
    for name, schema in FAMILY_SCHEMAS.items():
        store.store(name, schema, group="family", package="_global_")
    if command != "train":
        store.store(command, {"defaults": [f"{command}_schema", "quiet", "_self_"]})

    def job(config: DictConfig) -> None:
        try:
            _run_job(command, config)
        except (InputError, OSError, LostProcess, OmegaConfBaseException) as error:
            if HydraConfig.get().mode is RunMode.MULTIRUN:
                raise  # the other jobs go on, and Hydra says which one failed
            raise _PastHydra from error

    try:
        _run_hydra(command, arguments, job)
    except (HydraException, OmegaConfBaseException) as error:
        raise InputError(_explained(error, command)) from None


class _PastHydra(BaseException):
    """Carries a job's failure past Hydra, which would add a message of its own."""


def _run_hydra(command: str, arguments: list[str], job: Callable[[DictConfig], None]) -> None:
    """Hydra reads `sys.argv`, and prints tracebacks itself unless told to raise."""
    before, sys.argv = sys.argv, [f"hdpccg {command}", *for_hydra(arguments)]
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        hydra.main("pkg://hdpccg.conf", command, version_base="1.3")(job)()
    except _PastHydra as carrier:
        raise cast(Exception, carrier.__cause__) from None
    finally:
        sys.argv = before


def _run_job(command: str, config: DictConfig) -> None:
    """One job of a run or sweep, perhaps in a launcher's process."""
    log_to_stderr()
    if missing := sorted(OmegaConf.missing_keys(config)):
        raise InputError(f"{' and '.join(f'{key}=' for key in missing)} must be given; see 'hdpccg {command} --help'")
    for group in filter(lambda key: isinstance(config[key], DictConfig), config):
        schema = OmegaConf.get_type(config, str(group))
        known = getattr(schema, "__dataclass_fields__", config[group])
        for key in config[group].keys() - known:  # a + lets Hydra add a key that nothing would read
            raise InputError(_not_a_setting(f"{group!s}.{key}", command, schema))
    if command == "train" and HydraConfig.get().mode is RunMode.MULTIRUN:
        config.run_dir = HydraConfig.get().runtime.output_dir
    import_module(f"hdpccg.cli.{command}").run(OmegaConf.to_object(config))


def _explained(error: Exception, command: str) -> str:
    if isinstance(error, MissingConfigException) and error.options and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        extra = (
            f"; for {name}, install the extra hdpccg[{name.split('_')[0]}]"
            if name.startswith(("joblib", "submitit"))
            else ""
        )
        return f"{group}={name} is not one of {', '.join(error.options)}{extra}"
    if re.match(r"In 'data/.*is not a subclass", str(error), re.DOTALL):
        return "data=files and data=ud go with the inducers, and data=treebank and data=ccgbank with the others"
    cause: BaseException = error
    while not isinstance(cause, OmegaConfBaseException) and (deeper := cause.__cause__ or cause.__context__):
        cause = deeper
    if not isinstance(cause, OmegaConfBaseException) or not cause.full_key:
        return " ".join(str(error).split("\nSee http")[0].split("\n\nConfig search path")[0].split())
    message = str(cause).splitlines()[0]
    if re.match(r"Key '.*' (is )?not in", message):
        return _not_a_setting(cause.full_key, command, cause.object_type)
    return f"{cause.full_key}: {message}"


def _not_a_setting(key: str, command: str, schema: Any) -> str:
    """`schema` is that of the group which lacks the key."""
    group = key.rpartition(".")[0] + "." * ("." in key)
    if not is_dataclass(schema):
        group, schema = "", SCHEMAS[command]
    nested = {name for name, hint in get_type_hints(schema).items() if is_dataclass(hint)}
    keys = [f"{group}{field.name}{'.*' * (field.name in nested)}" for field in fields(schema)]
    hint = {"data.treebank": "; data.treebank goes with data=ud", "data.root": "; data.root goes with data=ccgbank"}
    return f"'{key}' is not a setting of {command}. Choose from {', '.join(keys)}{hint.get(key, '')}"
