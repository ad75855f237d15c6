"""`hdpccg train experiment=ordering`."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from hashlib import sha256
from typing import Any

from hdpccg.chart.engine import Engine
from hdpccg.cli.config import Constraints, OrderingConfig
from hdpccg.cli.console import status, table, write_result
from hdpccg.cli.journal import Journal
from hdpccg.cli.order import bag_of
from hdpccg.cli.treebanks import split_paths
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.reconstructed import with_derivations
from hdpccg.corpus.sentence import Sentence
from hdpccg.evaluation.bleu import bleu
from hdpccg.orderer import Orderer
from hdpccg.ordering.learner import Learner
from hdpccg.ordering.model import OrderingModel
from hdpccg.ordering.settings import OrderingSettings, TrainingSettings
from hdpccg.ordering.treebank import ordering_trees
from hdpccg.runs.folder import RESULTS_FILE, RunFolder
from hdpccg.runs.origin import Origin
from hdpccg.runs.processes import ProcessGroup

log = logging.getLogger(__name__)


def train(config: OrderingConfig, engine: Engine, folder: RunFolder, group: ProcessGroup) -> None:
    """The search runs on the CPU, and online updates are shared by threads, not by processes."""
    if not group.leads:
        return
    data, paths = config.data, split_paths(config.data)
    with status("Reading the treebank"):
        plain = replace(data, exclude=None)
        held_out = {name: list(read_sentences(paths[name], plain, False)) for name in ("dev", "test") if paths[name]}
        given, others = read_sentences(paths["train"], data), [each for split in held_out.values() for each in split]
        sentences, is_ccg = ordering_trees(
            list(given), others, config.model.grammar, data.max_length, data.max_sentences, config.seed
        )
        learner = Learner(sentences, is_ccg, config)
    origin = Origin.of(OrderingModel.family, config, OrderingSettings, _digest(sentences), {})
    journal = Journal(folder, config, origin, ProcessGroup(), config.training.checkpoint_seconds)
    stored = journal.checkpoint()
    state = learner.resumed(stored) if stored else learner.initial_state()
    with journal:
        learner.should_stop = journal.stop
        journal.begin(state.iteration if stored else None, partial(learner.stored, state))
        while state.iteration < config.training.max_iterations:
            journal.start_clock()
            with status(f"Iteration {state.iteration + 1}"):
                state, metrics = learner.iterate(state)
            metrics = {"iteration": state.iteration, **metrics, "sentences": len(sentences), **journal.elapsed()}
            journal.record(metrics, partial(learner.stored, state))
            log.info("iteration {iteration:>3}  {updates:,} updates  {seconds:.1f} s".format(**metrics))
    log.info(f"Saved the model in {folder.path}.")
    orderer = Orderer(learner.model(state))
    with status("Ordering the held-out sentences"):
        scores = {name: _scores(orderer, split, config.training) for name, split in held_out.items()}
    folder.write_json(RESULTS_FILE, {"iteration": state.iteration, "sentences": len(sentences), "scores": scores})
    rows = [[name, key.removeprefix("bleu_"), f"{score:.1f}"] for name in scores for key, score in scores[name].items()]
    write_result([table([["sentences", "constraints", "BLEU"], *rows], 2)] if rows else [], None)


def _digest(sentences: Sequence[Sentence]) -> str:
    facts = ((each.words, each.tags, each.heads, each.columns, str(each.derivation)) for each in sentences)
    return sha256(repr(list(facts)).encode(errors="surrogatepass")).hexdigest()


def _scores(orderer: Orderer, sentences: list[Sentence], training: TrainingSettings) -> dict[str, Any]:
    """With the fewest and the most constraints that the model has learned."""
    references, scores = [" ".join(each.words) for each in sentences], {}
    sentences = list(with_derivations(sentences))
    has_trees = all(each.derivation or each.tree() for each in sentences)
    for constraints in [Constraints.none] * training.bags + [Constraints.tree] * (training.trees and has_trees):
        orderings = orderer.order(bag_of(each, constraints, False) for each in sentences)
        scores[f"bleu_{constraints}"] = bleu(list(map(str, orderings)), references)["bleu"]
    return scores
