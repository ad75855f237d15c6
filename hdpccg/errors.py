"""The failures that end in one message rather than a traceback."""

from __future__ import annotations

from enum import Enum
from typing import TypeVar

Choice = TypeVar("Choice", bound=Enum)


class InputError(ValueError):
    """Bad data, settings or model files. The message says where, why and what to do.

    The commands print it and exit with status 2. Any other exception is a bug of ours.

    >>> print(InputError.at("corpus.conllu", 7, "expected 10 columns, found 9"))
    corpus.conllu:7: expected 10 columns, found 9
    """

    @classmethod
    def at(cls, source: str, line: int, cause: str) -> InputError:
        """The error for one line of a file, in the form that editors can jump to."""
        return cls(f"{source}:{line}: {cause}")


class LostProcess(RuntimeError):
    """Another process of the training job died or cannot be reached."""


def check_range(key: str, value: float, low: float, high: float = float("inf")) -> None:
    """Raise an `InputError` that names the setting `key`, unless `low <= value <= high`."""
    if not low <= value <= high:
        allowed = f"at least {low}" if high == float("inf") else f"between {low} and {high}"
        raise InputError(f"{key}={value} must be {allowed}")


def check_choice(key: str, value: object, choices: type[Choice]) -> Choice:
    """The member of `choices` that `value` names. If there is none, the error lists them."""
    try:
        return choices(value)
    except ValueError:
        names = ", ".join(choice.value for choice in choices)
        raise InputError(f"{key}={value} is not one of {names}") from None
