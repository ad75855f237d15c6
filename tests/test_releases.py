"""A program that was written against a release keeps working. `tests/releases` has each release's surface."""

import json

import pytest
from released_surface import choices_of, python_names, settings_of
from support import ROOT

RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted((ROOT / "tests/releases").glob("*.json"))}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def breaks(released, current):
    """Why a call that fitted the released parameters might not fit the current ones."""
    problems = []
    for position, (name, kind, default) in enumerate(released):
        candidates = current[position : position + 1] if kind in POSITIONAL else current
        if not any(each[:2] == [name, kind] and default in (None, each[2]) for each in candidates):
            problems.append(f"{name} has moved, changed its default or gone")
    old_names = {name for name, _, _ in released}
    for name, kind, default in current:
        if name not in old_names and default is None and not kind.startswith("VAR_"):
            problems.append(f"{name} is new and has no default")
    return problems


def test_the_check_tells_a_break_from_an_addition():
    first, second = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert not breaks([first], [first, second])
    assert breaks([first, second], [second, first])
    assert breaks([second], [["b", "POSITIONAL_OR_KEYWORD", "2"]])
    assert breaks([], [first])


@pytest.mark.parametrize("release", RELEASES)
def test_python_names_and_signatures_stay(release):
    current = python_names()
    for name, released in RELEASES[release]["python"].items():
        assert name in current
        if released is None:
            assert current[name] is None, f"{name} has become a method"
        else:
            assert not breaks(released, current[name]), name


@pytest.mark.parametrize(
    ("release", "line"), [(release, line) for release, surface in RELEASES.items() for line in surface["commands"]]
)
def test_commands_keep_their_keys_and_choices(release, line):
    current = settings_of(line)
    for key, choices in RELEASES[release]["commands"][line].items():
        assert key in current
        if choices is not None:
            assert set(choices) <= set(choices_of(line, key)), key
