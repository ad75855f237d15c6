"""Quotes paths for Hydra, whose override grammar rejects spaces, accents, commas, brackets and `=`."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence

from hydra.core.override_parser.types import Quote, QuotedString

from hdpccg.cli.config import PATH_KEYS
from hdpccg.errors import InputError

_ONE_PATH_KEYS = {"grammar.seed_lexicon", "output", "run_dir", "data.tagset", "data.cache_dir", "data.url", "data.root"}
"""These never take a list, so square brackets are part of the name."""
_NEW_PATH_KEYS = {"output", "run_dir", "data.cache_dir", "data.url"}
"""These need not exist yet, so a comma is part of the name even in a sweep."""
_FLAGS_WITH_VALUE = {
    "-c",
    "--cfg",
    "-p",
    "--package",
    "-cd",
    "--config-dir",
    "-cn",
    "--config-name",
    "-cp",
    "--config-path",
    "-i",
    "--info",
}
_ITEM = re.compile(r"""\s*('[^']*'|"[^"]*"|\[[^\]]*\](?=,|$)|[^,]+)""")
"""One item of a comma-separated list: quoted, in brackets, or bare."""


def for_hydra(arguments: Sequence[str]) -> list[str]:
    """The overrides, with their paths quoted, and then the flags: Hydra does not let the two mix.

    >>> for_hydra(["--multirun", "data.train=my corpus", "seed=1,2"])
    ["data.train='my corpus'", 'seed=1,2', '--multirun']
    """
    sweeping = "-m" in arguments or "--multirun" in arguments
    flags = []
    overrides = []
    for before, argument in zip(("", *arguments), arguments, strict=False):
        key, equals, value = argument.partition("=")
        # The value of --info may be left out, and then an override can follow the flag.
        is_value_of_flag = before in _FLAGS_WITH_VALUE and not (equals and before in ("-i", "--info"))
        if argument.startswith("-") or is_value_of_flag:
            flags.append(argument)
        elif not equals and not key.startswith("~"):
            raise InputError(
                f"'{argument}' is not key=value; put a path with spaces in quotes, and see --help for the keys"
            )
        elif key.lstrip("+") in PATH_KEYS:
            overrides.append(f"{key}={_path_value(key.lstrip('+'), value, sweeping)}")
        else:
            overrides.append(argument)
    return overrides + flags


def _path_value(key: str, value: str, sweeping: bool) -> str:
    """What exists as typed is one path. Otherwise Hydra's lists, sweeps and quotes keep their meaning."""
    if not value:
        raise InputError(f"{key}= needs a path after it")
    if os.path.exists(os.path.expanduser(value)):
        return _quoted(value.replace("${", r"\${"))
    if sweeping and key not in _NEW_PATH_KEYS and len(items := _ITEM.findall(value)) > 1:
        return ",".join(_path_value(key, item, sweeping=False) for item in items)
    if value[0] + value[-1] == "[]" and key not in _ONE_PATH_KEYS:
        paths = (_path_value("output", item.strip(), sweeping=False) for item in _ITEM.findall(value[1:-1]))
        return f"[{','.join(paths)}]"
    if value == "null" or (len(value) > 1 and value[0] == value[-1] and value[0] in "'\""):
        return value
    return _quoted(value)


def _quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()
