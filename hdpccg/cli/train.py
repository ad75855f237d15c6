"""`hdpccg train`."""

from __future__ import annotations

import logging
import signal
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

from hdpccg.chart.engine import Engine
from hdpccg.cli.config import TrainConfig
from hdpccg.cli.console import status, table, write_result
from hdpccg.cli.evaluate import accuracy_table
from hdpccg.cli.journal import Journal
from hdpccg.cli.machine import start_engine
from hdpccg.cli.training_data import load_training_data
from hdpccg.corpus.packed import PackedCorpus
from hdpccg.induction.accuracy import corpus_accuracy
from hdpccg.induction.decoding import Decoder
from hdpccg.induction.expectation import Statistics
from hdpccg.induction.learner import Learner, State, Stopped
from hdpccg.induction.model import InducedModel
from hdpccg.induction.seed_lexicon import read_seed_lexicon
from hdpccg.runs.folder import RESULTS_FILE, RunFolder
from hdpccg.runs.processes import join_processes
from hdpccg.runs.signals import StopRequest

_SHOWN_CATEGORIES, _SHOWN_SHARE = 4, 0.03

log = logging.getLogger(__name__)


def run(config: TrainConfig) -> None:
    engine, folder = start_engine(config), RunFolder(Path(config.run_dir).expanduser())
    with ExitStack() as stack:
        group = stack.enter_context(join_processes(engine.device))
        if not group.leads:
            logging.getLogger("hdpccg").setLevel(logging.ERROR)
        group.by_leader(lambda: folder.check_writable(config.resume, config.overwrite))
        seed_file = config.grammar.seed_lexicon
        seeds = read_seed_lexicon(seed_file, config.data.encoding) if seed_file else []
        corpus, dev = load_training_data(config, seeds)
        journal = stack.enter_context(Journal(folder, config, corpus.sequences, seeds, group))
        resumed = journal.resumed_state()
        stop = stack.enter_context(StopRequest())
        try:
            with status("Inducing categories"):
                learner = Learner(corpus.sequences, config, engine, group, stop, seeds)
            _announce(learner, corpus, engine, group.size)
            journal.begin(resumed or learner.initial_state, resuming=resumed is not None)
            state = _iterate(
                learner, resumed or learner.initial_state, journal, learner.held_out(dev.sequences) if dev else None
            )
        except Stopped:
            journal.save()  # before the message says so
            log.info("Stopped. %s", journal.how_to_resume())
            raise SystemExit(128 + (stop.signal or signal.SIGTERM)) from None
        finally:
            journal.save()
    if group.leads:
        _conclude(state, learner, folder, Decoder(state.model, engine), corpus, dev)


def _announce(learner: Learner, corpus: PackedCorpus, engine: Engine, processes: int) -> None:
    grammar = learner.initial_state.model.grammar
    log.info(
        f"Grammar: {len(grammar.lexical_categories)} lexical categories, {len(grammar.rules)} rules. "
        f"{corpus.sequences.weights.sum() - learner.sentences:,} sentences have no derivation and are left out. "
        f"Running on {engine.device} with the {engine.backend.name} back end"
        + (f", in {processes} processes." if processes > 1 else ".")
    )


def _iterate(
    learner: Learner, state: State, journal: Journal, held_out: Callable[[InducedModel], Statistics] | None
) -> State:
    while not learner.is_finished(state):
        started, cpu_started = time.perf_counter(), time.process_time()
        state = learner.iterate(state)
        metrics: dict[str, Any] = {
            "iteration": state.progress.iteration,
            "log_likelihood": state.progress.log_likelihood,
            "sentences": learner.sentences,
            "seconds": round(time.perf_counter() - started, 6),
            "cpu_seconds": round(time.process_time() - cpu_started, 6),
        }
        line = f"iteration {metrics['iteration']:>3}  log-likelihood {metrics['log_likelihood']:,.2f}"
        if held_out is not None:
            scored = held_out(state.model)
            metrics |= {"dev_log_likelihood": scored.log_likelihood, "dev_sentences": scored.sentences}
            line += f"  held-out {scored.log_likelihood:,.2f}"
        journal.record(state, metrics)
        log.info("%s  %.3f s", line, metrics["seconds"])
    return state


def _conclude(
    state: State, learner: Learner, folder: RunFolder, decoder: Decoder, corpus: PackedCorpus, dev: PackedCorpus | None
) -> None:
    with status("Parsing the sentences that have trees"):
        accuracy, dev_accuracy = corpus_accuracy(decoder, corpus), corpus_accuracy(decoder, dev) if dev else {}
    results = {
        "unparsed": int(corpus.sequences.weights.sum()) - learner.sentences,
        "accuracy": accuracy,
        "dev_accuracy": dev_accuracy,
    }
    folder.write_json(RESULTS_FILE, asdict(state.progress) | results | {"examples": corpus.summary.examples})
    log.info("Saved the model in %s after %d iterations.", folder.path, state.progress.iteration)
    sections = [f"\nLearned lexicon (each category's share of the tag's tokens)\n{_lexicon_table(state.model)}"]
    for name, report in (("training", accuracy), ("held-out", dev_accuracy)):
        if report:
            title = f"Attachment accuracy on the {name} sentences (their trees were not used in training)"
            sections.append(f"\n{title}\n{accuracy_table(report)}")
    write_result(sections, None)


def _lexicon_table(model: InducedModel) -> str:
    rows = []
    for tag, categories in model.lexicon().items():
        shown = [
            f"{share:>4.0%} {category}" for category, share in categories[:_SHOWN_CATEGORIES] if share >= _SHOWN_SHARE
        ]
        rows.append([tag, *shown, *[""] * (_SHOWN_CATEGORIES - len(shown))])
    return table(rows, left_aligned=1 + _SHOWN_CATEGORIES)
