"""`hdpccg train`."""

from __future__ import annotations

import logging
import signal

from hdpccg.cli.process import prepare_process
from hdpccg.corpus.output import write_text
from hdpccg.errors import InputError
from hdpccg.models.registry import FAMILIES, family_named
from hdpccg.runs.settings import RunSettings
from hdpccg.runs.signals import Stopped, StopRequest, exit_status
from hdpccg.training.loop import run_training

log = logging.getLogger(__name__)


def run(settings: RunSettings) -> None:
    """Train as `hdpccg.train` does. Unlike it, stop gently on a signal, and print a summary."""
    if settings.run_dir is None:
        raise InputError("run_dir= needs a folder, or the model would be lost")
    prepare_process()
    family = next(each for each in map(family_named, FAMILIES) if each.settings is type(settings))
    stop = StopRequest()
    try:
        trained = run_training(family, settings, stop)
    except Stopped:
        log.info(
            "Stopped. The last whole iteration is saved; to go on, repeat the command with "
            f"run_dir={settings.run_dir} resume=true."
        )
        # The signal may have come to another process of the job.
        raise SystemExit(exit_status(stop.signal or signal.SIGTERM)) from None
    if trained is not None:
        write_text([trained.summary], None)
