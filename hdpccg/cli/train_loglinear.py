"""`hdpccg train experiment=loglinear`, and the training that transfer shares with it."""

from __future__ import annotations

import logging
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

from hdpccg.chart.engine import Engine
from hdpccg.cli.config import LogLinearConfig, TransferConfig
from hdpccg.cli.console import status
from hdpccg.cli.journal import Journal
from hdpccg.cli.treebanks import Splits
from hdpccg.loglinear.learner import Learner
from hdpccg.loglinear.model import LogLinearModel, prepared
from hdpccg.loglinear.settings import LogLinearSettings
from hdpccg.loglinear.shelf import Shelf
from hdpccg.loglinear.training_forests import Batch
from hdpccg.runs.folder import RunFolder
from hdpccg.runs.origin import Origin
from hdpccg.runs.processes import ProcessGroup
from hdpccg.supervised.decoding import ForestDecoder

_FORESTS = ".forests"

log = logging.getLogger(__name__)


def train(config: LogLinearConfig, engine: Engine, folder: RunFolder, group: ProcessGroup) -> None:
    splits = Splits.load(config.data, config.seed)
    origin = Origin.of(LogLinearModel.family, config, LogLinearSettings, splits.digest(), {})
    optimise(partial(prepared, splits.train, splits.tagged, config), splits, origin, config, engine, folder, group)


def optimise(
    prepare: Callable[[Shelf], tuple[LogLinearModel, list[Batch]]],
    splits: Splits,
    origin: Origin,
    config: LogLinearConfig | TransferConfig,
    engine: Engine,
    folder: RunFolder,
    group: ProcessGroup,
) -> None:
    journal = Journal(folder, config, origin, group, config.training.checkpoint_seconds)
    stored, cache = journal.checkpoint(), config.data.cache_dir
    with status("Training the supertagger") as say:
        blank, batches = prepare(Shelf(Path(cache).expanduser() if cache else folder.path / _FORESTS))
        say("Building the forests")
        learner = Learner(blank, batches, config, engine.device, group)
        state = learner.resumed(stored) if stored else learner.initial_state()
    edges = int(group.sum(state.point.position.new_tensor([len(term.graph.parent) for term in learner.terms]).sum()))
    log.info(f"{len(state.point.position) - 1:,} features on forests of {edges:,} edges. Running on {engine.device}.")
    with journal:
        learner.should_stop = journal.stop
        journal.begin(state.iteration if stored else None, partial(learner.stored, state))
        while not learner.is_finished(state):
            journal.start_clock()
            state = learner.iterate(state)
            metrics = learner.progress(state) | {"sentences": len(splits.train), **journal.elapsed()}
            journal.record(metrics, partial(learner.stored, state))
            log.info(
                "iteration {iteration:>3}  log-likelihood {log_likelihood:,.2f}  {seconds:.3f} s".format(**metrics)
            )
    if group.leads:
        shutil.rmtree(folder.path / _FORESTS, ignore_errors=True)
        learner.terms.clear()
        progress = learner.progress(state) | {"sentences": len(splits.train), "edges": edges}
        splits.conclude(ForestDecoder(learner.model(state), engine.device, config.memory_mb), folder, progress)
