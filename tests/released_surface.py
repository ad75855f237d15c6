"""Describes the public surface as JSON. `python tests/released_surface.py FILE` pins it for a release."""

import dataclasses
import inspect
import json
import re
import sys
from functools import cached_property
from pathlib import Path

import yaml
from support import Command

import hdpccg

COMMANDS = ("parse", "order", "evaluate", "convert", "report", "summarize")
TRAINING_LINES = (
    "experiment=universal",
    "experiment=paper",
    "experiment=generative",
    "experiment=loglinear",
    "experiment=transfer",
    "experiment=ordering",
    "data=files",
    "data=ud",
    "experiment=generative data=treebank",
    "experiment=generative data=ccgbank",
    "family=induced",
)


def parameters(function):
    """The name, kind and default of each."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def python_names():
    """Each public name and member, with its parameters if it is called, and otherwise None."""
    names = {}
    for name in hdpccg.__all__:
        public = getattr(hdpccg, name)
        is_exception = inspect.isclass(public) and issubclass(public, Exception)
        names[name] = None if is_exception else parameters(public)
        if inspect.isclass(public):
            names |= {f"{name}.{member}": described for member, described in members(public)}
    grammar = hdpccg.compile_grammar(["S"])
    return names | {f"Grammar.{attribute}": None for attribute in vars(grammar) if not attribute.startswith("_")}


def members(public_class):
    if dataclasses.is_dataclass(public_class):
        for field in dataclasses.fields(public_class):
            if not field.name.startswith("_"):
                yield field.name, None
    for owner in public_class.__mro__:
        if owner.__module__.startswith("hdpccg"):
            for name in vars(owner):
                if not name.startswith("_"):
                    member = inspect.getattr_static(public_class, name)
                    is_method = inspect.isroutine(member) and not isinstance(member, cached_property)
                    is_method = is_method and not inspect.ismethoddescriptor(getattr(public_class, name))
                    yield name, parameters(getattr(public_class, name)) if is_method else None


def dotted(settings, prefix=""):
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def settings_of(line):
    """Every key of a command line, with its default."""
    return dict(dotted(yaml.safe_load(Command().ok(*line.split(), "--cfg", "job").out)))


def choices_of(line, key):
    """The named values that a key takes, or None if it has no fixed set of them."""
    refusal = Command()(*line.split(), f"{key}=no_such_value", "--cfg", "job").err
    choices = re.search(r"expected one of \[(.*)\]", refusal)
    return choices and choices[1].split(", ")


def commands():
    """The keys of each command line. Choices are pinned only on the first line that has them, since asking is slow."""
    lines, asked = {}, set()
    for line in (*COMMANDS, *(f"train {line}" for line in TRAINING_LINES)):
        lines[line] = {}
        for key, default in settings_of(line).items():
            is_new_name = isinstance(default, str) and (key, default) not in asked
            lines[line][key] = choices_of(line, key) if is_new_name else None
            if is_new_name:
                asked.add((key, default))
    return lines


if __name__ == "__main__":
    surface = {"python": python_names(), "commands": commands()}
    sections = (
        f' "{title}": {{\n' + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items()) + "\n }"
        for title, part in surface.items()
    )
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(sections) + "\n}\n")
