"""`hdpccg train` for the experiments that induce a grammar."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

from hdpccg.chart.engine import Engine
from hdpccg.cli.config import TrainConfig
from hdpccg.cli.console import status, table, write_result
from hdpccg.cli.evaluate import accuracy_table
from hdpccg.cli.journal import Journal
from hdpccg.cli.training_data import load_training_data
from hdpccg.corpus.packed import PackedCorpus
from hdpccg.induction.accuracy import corpus_accuracy
from hdpccg.induction.decoding import Decoder
from hdpccg.induction.expectation import Statistics
from hdpccg.induction.learner import Learner, Progress, State
from hdpccg.induction.model import InducedModel
from hdpccg.induction.origin import origin
from hdpccg.induction.seed_lexicon import read_seed_lexicon
from hdpccg.induction.storage import from_stored, to_stored
from hdpccg.runs.folder import RESULTS_FILE, RunFolder
from hdpccg.runs.model_files import StoredModel
from hdpccg.runs.processes import ProcessGroup

_SHOWN_CATEGORIES, _SHOWN_SHARE = 4, 0.03

log = logging.getLogger(__name__)


def train(config: TrainConfig, engine: Engine, folder: RunFolder, group: ProcessGroup) -> None:
    seed_file = config.grammar.seed_lexicon
    seeds = read_seed_lexicon(seed_file, config.data.encoding) if seed_file else []
    corpus, dev = load_training_data(config, seeds)
    trained_from = origin(config, config.data.max_length, corpus.sequences, seeds)
    with Journal(folder, config, trained_from, group, config.training.checkpoint_seconds) as journal:
        stored = journal.checkpoint()
        with status("Inducing categories"):
            learner = Learner(corpus.sequences, config, engine, group, journal.stop, seeds)
        _announce(learner, corpus, engine, group.size)
        state = State(from_stored(stored), Progress(**stored.progress["state"])) if stored else learner.initial_state
        journal.begin(state.progress.iteration if stored else None, partial(_stored, state))
        state = _iterate(learner, state, journal, learner.held_out(dev.sequences) if dev else None)
    if group.leads:
        _conclude(state, learner, folder, Decoder(state.model, engine), corpus, dev)


def _stored(state: State) -> StoredModel:
    return to_stored(state.model, {"state": asdict(state.progress)})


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
        journal.start_clock()
        state = learner.iterate(state)
        metrics: dict[str, Any] = {
            "iteration": state.progress.iteration,
            "log_likelihood": state.progress.log_likelihood,
            "sentences": learner.sentences,
            **journal.elapsed(),
        }
        line = f"iteration {metrics['iteration']:>3}  log-likelihood {metrics['log_likelihood']:,.2f}"
        if held_out is not None:
            scored = held_out(state.model)
            metrics |= {"dev_log_likelihood": scored.log_likelihood, "dev_sentences": scored.sentences}
            line += f"  held-out {scored.log_likelihood:,.2f}"
        journal.record(metrics, partial(_stored, state))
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
