"""Dispatches to a subcommand, and turns failures into one message and an exit status."""

from __future__ import annotations

import gc
import os
import signal
import sys
from collections.abc import Sequence

from hdpccg import __version__
from hdpccg.cli.help import COMMANDS, overview
from hdpccg.errors import InputError, LostProcess
from hdpccg.runs.signals import exit_on_signal, exit_status

_HELP_FLAGS = {"-h", "--help"}
# Importing torch, and reading a chunk of text, make a great many objects and hardly any cycles.
ALLOCATIONS_BETWEEN_COLLECTIONS = 200_000


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status: 2 for a user's mistake, and 1 if a job lost a process."""
    command, *rest = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if arguments is None:  # as a program
        signal.signal(signal.SIGTERM, exit_on_signal)
        gc.set_threshold(ALLOCATIONS_BETWEEN_COLLECTIONS)
    try:
        _dispatch(command, rest)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader has seen enough; Python would complain again on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, OSError, LostProcess) as error:
        print(f"hdpccg: error: {error}", file=sys.stderr)
        return 1 if isinstance(error, LostProcess) else 2
    except KeyboardInterrupt:
        print("hdpccg: interrupted", file=sys.stderr)
        return exit_status(signal.SIGINT)
    return 0


def _dispatch(command: str, arguments: list[str]) -> None:
    if command in (*_HELP_FLAGS, "help"):
        print(overview())
    elif command == "--version":
        print(f"hdpccg {__version__}")
    elif command not in COMMANDS:
        raise InputError(f"'{command}' is not a command; choose from {', '.join(COMMANDS)}")
    elif _HELP_FLAGS.intersection(arguments):
        print(COMMANDS[command])
    else:
        # Idle OpenMP threads would otherwise spin on the cores that our kernels need.
        os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
        from hdpccg.cli.launch import launch

        launch(command, arguments)
