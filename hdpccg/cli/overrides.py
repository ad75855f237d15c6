"""Quotes paths and other text for Hydra.

Its override grammar rejects spaces, accents, commas, brackets and `=`, and takes `2.10` for the number 2.1.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import is_dataclass
from typing import Any, get_type_hints

from hydra.core.override_parser.types import Quote, QuotedString

from hdpccg.cli.config import PATH_KEYS
from hdpccg.configuration import literal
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
_OTHER_TEXT_KEYS = {"data.release"}
"""Their type is not `str`, since Python and YAML may give them as numbers."""
_HYDRAS_OWN = re.compile(r"""null|'.*'|".*"|\w+\(.*\)""")
_INTERPOLATION = re.compile(r"(\\*)\$\{(?=(?:\.*([\w.]+)([:}]))?)")


def setting_types(schemas: Mapping[str, Sequence[type]]) -> dict[str, Any]:
    """The type of each dotted key of these schemas, which are given by the prefix of their keys."""

    def below(schema: type, prefix: str) -> Iterator[tuple[str, Any]]:
        for name, hint in get_type_hints(schema).items():
            yield prefix + name, hint
            if isinstance(hint, type) and is_dataclass(hint):
                yield from below(hint, f"{prefix}{name}.")

    return {key: hint for prefix, each in schemas.items() for schema in each for key, hint in below(schema, prefix)}


def for_hydra(arguments: Sequence[str], types: Mapping[str, Any]) -> list[str]:
    """The overrides, with their text quoted, and then the flags: Hydra does not let the two mix.

    >>> for_hydra(["--multirun", "data.train=my corpus", "seed=1,2", "name=1.0,2.0"], {"seed": int, "name": str})
    ["data.train='my corpus'", 'seed=1,2', "name='1.0','2.0'", '--multirun']
    """
    sweeping = "-m" in arguments or "--multirun" in arguments
    flags = []
    overrides = []
    for before, argument in zip(("", *arguments), arguments, strict=False):
        key, equals, value = argument.partition("=")
        # The value of --info may be left out, and then an override can follow the flag.
        name = key.lstrip("+")
        is_value_of_flag = before in _FLAGS_WITH_VALUE and not (equals and before in ("-i", "--info"))
        if argument.startswith("-") or is_value_of_flag:
            flags.append(argument)
        elif not equals and not key.startswith("~"):
            raise InputError(
                f"'{argument}' is not key=value; put a path with spaces in quotes, and see --help for the keys"
            )
        elif name in PATH_KEYS:
            overrides.append(f"{key}={_path_value(name, value, sweeping, types)}")
        elif name == "data.columns":  # whose commas part names, and not the jobs of a sweep
            overrides.append(f"{key}={_text_value(value, sweeping=False)}")
        elif name in _OTHER_TEXT_KEYS or types.get(name) in (str, str | None):
            overrides.append(f"{key}={_text_value(value, sweeping)}")
        else:
            overrides.append(argument)
    return overrides + flags


def _text_value(value: str, sweeping: bool) -> str:
    if _HYDRAS_OWN.fullmatch(value):
        return value
    if sweeping and len(items := _ITEM.findall(value)) > 1:
        return ",".join(_text_value(item, sweeping=False) for item in items)
    return _quoted(value)


def _path_value(key: str, value: str, sweeping: bool, types: Mapping[str, Any]) -> str:
    """What exists as typed is one path. Otherwise Hydra's lists, sweeps and quotes keep their meaning."""
    if not value:
        raise InputError(f"{key}= needs a path after it")
    if os.path.exists(os.path.expanduser(value)):
        return _quoted(literal(value))
    if sweeping and key not in _NEW_PATH_KEYS and len(items := _ITEM.findall(value)) > 1:
        return ",".join(_path_value(key, item, False, types) for item in items)
    if value[0] + value[-1] == "[]" and key not in _ONE_PATH_KEYS:
        paths = (_path_value("output", item.strip(), False, types) for item in _ITEM.findall(value[1:-1]))
        return f"[{','.join(paths)}]"
    if value == "null" or (len(value) > 1 and value[0] == value[-1] and value[0] in "'\""):
        return value
    return _quoted(_with_only_real_interpolations(value, types))


def _with_only_real_interpolations(path: str, types: Mapping[str, Any]) -> str:
    """`${seed}` and `${now:%H}` keep their meaning, and a `${x}` that names no setting is part of the name."""

    def escaped(opening: re.Match[str]) -> str:
        backslashes, name, after = opening.groups()
        is_real = name is not None and (after == ":" or name in types or name.startswith("hydra."))
        return opening[0] if is_real or backslashes else r"\${"

    return _INTERPOLATION.sub(escaped, path)


def _quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()
