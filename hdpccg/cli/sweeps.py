"""Where each job of a `--multirun` writes, so that no two write to one place."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import DictConfig, OmegaConf

from hdpccg.configuration import literal
from hdpccg.corpus.paths import STANDARD_STREAM

_SUFFIXES = re.compile(r"(\.\w+)?(\.(gz|bz2|xz))?$", re.IGNORECASE)

# conf/train.yaml needs this, since Hydra makes a sweep's folder itself and takes ~ for a name.
OmegaConf.register_new_resolver("hdpccg.expanduser", lambda path: path and os.path.expanduser(path), replace=True)


def swept_keys(overrides: Sequence[str]) -> list[str]:
    """The keys to which these overrides give several values."""
    parsed = OverridesParser.create().parse_overrides(list(overrides))
    return [override.key_or_group for override in parsed if override.is_sweep_override()]


def give_own_places(config: DictConfig, swept: Sequence[str]) -> None:
    """Make `run_dir` the job's own folder, and put the job's number into an `output` that other jobs would share."""
    hydra = HydraConfig.get()
    if "run_dir" in config:
        config.run_dir = literal(Path(hydra.sweep.dir, str(hydra.sweep.subdir)).absolute())
    if swept and config.get("output") not in (None, STANDARD_STREAM) and not _differs_by_job(config, swept):
        is_device = os.path.exists(config.output) and not os.path.isfile(config.output)
        config.output = literal(config.output if is_device else numbered(config.output, hydra.job.num))


def numbered(path: str, number: int) -> str:
    """The path with a number before its suffixes.

    >>> numbered("parses.conllu.gz", 3)
    'parses.3.conllu.gz'
    """
    return _SUFFIXES.sub(rf".{number}\g<0>", path, count=1)


def _differs_by_job(config: DictConfig, swept: Sequence[str]) -> bool:
    unresolved = OmegaConf.to_container(config, resolve=False)
    assert isinstance(unresolved, dict)
    output = str(unresolved["output"])
    names_job = re.search(r"\$\{hydra[:.]job\.(num|id|override_dirname)\}", output) is not None
    return names_job or all(f"${{{key}}}" in output for key in swept)
