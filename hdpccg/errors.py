"""The failures that end in one message rather than a traceback."""

from __future__ import annotations


class InputError(ValueError):
    """Bad data, settings or model files. The message says where, why and what to do."""

    @classmethod
    def at(cls, source: str, line: int, cause: str) -> InputError:
        return cls(f"{source}:{line}: {cause}")


class LostProcess(RuntimeError):
    """Another process of the training job died or cannot be reached."""


def check_range(key: str, value: float, low: float, high: float = float("inf")) -> None:
    if not low <= value <= high:
        allowed = f"at least {low}" if high == float("inf") else f"between {low} and {high}"
        raise InputError(f"{key}={value} must be {allowed}")
