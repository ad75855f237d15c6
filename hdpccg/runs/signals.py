"""Turns Ctrl-C and SIGTERM into a request that training honours between batches."""

from __future__ import annotations

import os
import signal
import sys
import threading
from types import FrameType
from typing import Any


class Stopped(Exception):
    """A process was asked to stop, and all gave up the pass that they were in."""


def exit_status(signal_number: int) -> int:
    """The status by which a shell knows that this signal ended a program."""
    return 128 + signal_number


def exit_on_signal(number: int, _: FrameType | None) -> None:
    """A handler that unwinds the program, so that no draft file is left."""
    sys.exit(exit_status(number))


def _launcher_handles_sigterm() -> bool:
    """submitit ignores the SIGTERM of a pre-emption, and requeues the job on a later signal, if it is still there."""
    handler = signal.getsignal(signal.SIGTERM)
    return callable(handler) and handler is not exit_on_signal


class StopRequest:
    """A context in which the first signal is only noted. A second Ctrl-C interrupts at once.

    Calling it says whether a signal has come. The library makes one that leaves the program's handlers alone: Ctrl-C
    then raises `KeyboardInterrupt` as usual, and the last whole iteration is saved on the way out.
    """

    def __init__(self, catches_signals: bool = True) -> None:
        self.signal: int | None = None
        self._catches_signals = catches_signals
        self._previous_handlers: dict[int, Any] = {}

    def __call__(self) -> bool:
        return self.signal is not None

    def _note(self, number: int, _: FrameType | None) -> None:
        # Under torchrun one Ctrl-C arrives twice: from the terminal and from the launcher.
        if self.signal == number == signal.SIGINT and "TORCHELASTIC_RUN_ID" not in os.environ:
            raise KeyboardInterrupt
        self.signal = self.signal or number

    def __enter__(self) -> StopRequest:
        if self._catches_signals and threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT,) if _launcher_handles_sigterm() else (signal.SIGINT, signal.SIGTERM):
                self._previous_handlers[number] = signal.signal(number, self._note)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous_handlers.items():
            signal.signal(number, handler)
