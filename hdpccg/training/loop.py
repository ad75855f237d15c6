"""The one training loop. It owns checkpoints, resuming, metrics, stopping and process groups, for every family.

The order of the steps is what keeps a user's work safe. The folder is checked first, and the data is read before
anything is written, so a mistake never costs an earlier model. The checkpoint is checked before the learner is made,
so that a run which cannot be resumed says so in seconds and not after building its forests.
"""

from __future__ import annotations

import logging
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from hdpccg.chart.devices import choose_device
from hdpccg.chart.engine import Engine
from hdpccg.errors import InputError
from hdpccg.front_end.model import front_end_tensors
from hdpccg.models.family import Job, Learner, Metrics
from hdpccg.models.registry import AnyFamily, family_named
from hdpccg.runs.folder import RunFolder, RunHistory
from hdpccg.runs.model_files import StoredModel
from hdpccg.runs.processes import ProcessGroup, join_processes, own_card
from hdpccg.runs.settings import Machine, RunSettings
from hdpccg.runs.signals import StopRequest
from hdpccg.runs.status import status
from hdpccg.runs.threads import using_threads
from hdpccg.training.journal import Journal, check_tensorboard, read_checkpoint

_SCRATCH_FOLDER = ".forests"

log = logging.getLogger(__name__)


class TrainedModel(NamedTuple):
    """A finished run."""

    stored: StoredModel
    decoder: Any
    """Opened from `stored`, and so the very one that loading the model would give."""
    history: RunHistory
    summary: str
    """What the command prints. It is empty in every process but the first."""


def choose_engine(family: AnyFamily, machine: Machine) -> Engine:
    """The device and back end that the settings name. Under `torchrun`, each process gets its own GPU."""
    device = choose_device(family.device_for(machine.device, machine.backend.value), own_card())
    return Engine.choose(device, machine.backend.value, machine.memory_mb)


def run_training(
    family: AnyFamily,
    settings: RunSettings,
    stop: StopRequest,
    *,
    on_iteration: Callable[[Metrics], object] | None = None,
    in_every_process: bool = False,
) -> TrainedModel | None:
    """Train one model to the end. Whatever this changes in the process, such as torch's threads, is put back.

    Args:
        family: the kind of model.
        settings: an instance of `family.settings`.
        stop: is entered around the iterations. If it notes a signal, they end with `Stopped`.
        on_iteration: is given each iteration's metrics, once they are recorded.
        in_every_process: whether every process of a job needs the model. Where the family cannot share its work, the
            others then learn a copy of their own, and otherwise they return None at once.
    """
    check_tensorboard(settings)
    engine = choose_engine(family, settings)
    folder = None if settings.run_dir is None else RunFolder(Path(settings.run_dir).expanduser())
    processes = join_processes(engine.device, settings.timeout_minutes)
    with using_threads(settings.threads), processes as group, _quiet_unless(group.leads):
        if folder is not None:
            group.by_leader(partial(folder.check_writable, settings.resume, settings.overwrite))
        if not family.shares_work:
            if not (group.leads or in_every_process):
                return None
            folder = folder if group.leads else None
            group = ProcessGroup()
        scratch = folder.path / _SCRATCH_FOLDER if folder is not None and group.leads else None
        job = Job(engine, group, stop, scratch)
        return _train(family, settings, job, folder, stop, on_iteration, needs_model=group.leads or in_every_process)


def _train(
    family: AnyFamily,
    settings: RunSettings,
    job: Job,
    folder: RunFolder | None,
    stop: StopRequest,
    on_iteration: Callable[[Metrics], object] | None,
    needs_model: bool,
) -> TrainedModel:
    group = job.group
    checkpoint = group.by_leader(partial(read_checkpoint, folder)) if folder is not None and settings.resume else None
    if checkpoint is not None and checkpoint.family == family.name:
        settings = family.resumed_settings(settings, checkpoint)
    data = family.read(settings)
    provenance = family.provenance(settings, data)
    if not group.all_agree(provenance.data_hash):
        raise InputError("the processes of this job read different training data")
    if folder is not None and checkpoint is not None:
        provenance = provenance.continuing(folder.path, checkpoint)
        log.info("Resuming after iteration %d.", checkpoint.iteration)

    learner = family.learner(settings, data, job)
    state = learner.initial_state() if checkpoint is None else learner.resumed(checkpoint)
    iteration = 0 if checkpoint is None else checkpoint.iteration
    journal = Journal(folder if group.leads else None, settings, provenance, group.size, learner.checkpoint_seconds)
    if settings.front_end:  # a finished run that is taken further must still read prose if it is stopped
        journal.kept_tensors = front_end_tensors(checkpoint)
    with stop, journal:
        if checkpoint is None:
            journal.begin(partial(learner.stored, state))
        else:
            journal.resume(iteration)
        while not learner.is_finished(state):
            job.stop_if_asked()
            iteration += 1
            state, metrics = _timed_iteration(learner, state, iteration)
            journal.record(metrics, partial(learner.stored, state))
            log.info(f"iteration {iteration:>3}  {learner.describe(metrics)}  {metrics['seconds']:.3f} s")
            if on_iteration is not None:
                on_iteration(dict(metrics))

    final = learner.stored(state)
    assert final is not None, "a finished learner has a model"
    results = {"iteration": iteration, **learner.summary(state)}
    del learner, state  # the training forests are most of the memory, and the decoder needs room of its own
    if job.scratch is not None:
        shutil.rmtree(job.scratch, ignore_errors=True)
    decoder = family_named(final.family).decoder(final, job.engine, 1.0)
    if settings.front_end and needs_model and (front_end := family.front_end(settings, data, decoder)):
        final = front_end.added_to(final)
        journal.save(final)
    if folder is not None:
        log.info("Saved the model in %s after %d iteration(s).", folder.path, iteration)

    summary = ""
    if group.leads:
        assessment = family.assess(decoder, data)
        journal.finish(results | assessment.results)
        summary = assessment.text
    return TrainedModel(provenance.stamped(final), decoder, journal.history, summary)


def _timed_iteration(learner: Learner[Any], state: Any, iteration: int) -> tuple[Any, Metrics]:
    with status(f"Iteration {iteration}"):
        started = time.perf_counter()
        cpu_started = time.process_time()
        state, metrics = learner.iterate(state)
        times = {
            "seconds": round(time.perf_counter() - started, 6),
            "cpu_seconds": round(time.process_time() - cpu_started, 6),
        }
        return state, {"iteration": iteration, **metrics, **times, **learner.held_out_metrics(state)}


@contextmanager
def _quiet_unless(speaks: bool) -> Iterator[None]:
    """Every process of a job would say the same, so only the first does."""
    logger = logging.getLogger("hdpccg")
    level = logger.level
    if not speaks:
        logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        if not speaks:
            logger.setLevel(level)
