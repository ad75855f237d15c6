"""Parses with any treebank model.

Most sentences parse under a narrow beam, which is fast. So all are tried with that first, and only those that fail are
tried again with a wider one (Clark and Curran's adaptive supertagging). The last attempt settles for fragments.
Sentences go in batches of similar length, which are sized to the memory budget and spread over the threads.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
import torch

from hdpccg.arrays import Ints
from hdpccg.corpus.sentence import MAX_WORDS, Tokens
from hdpccg.decoding.decoder import Decoder, Lexicon
from hdpccg.errors import InputError, check_range
from hdpccg.forest.forest import BOTTOM, LABEL, LAYER, PARENT, START, STOP, Forest
from hdpccg.runs.threads import in_threads
from hdpccg.supervised.analyses import ForestAnalyses
from hdpccg.supervised.best import best_derivations
from hdpccg.supervised.model import ForestModel, ScoredForest, TreebankModel
from hdpccg.supervised.settings import Attempt
from hdpccg.supervised.supplied import SuppliedScores

ScoreBatch: TypeAlias = Callable[[Ints, Attempt], ScoredForest]
"""Gives the scored forest of the sentences at these positions."""

# Measured at the peak of scoring, and of n-best extraction.
_BYTES_PER_EDGE = 400
_BYTES_PER_EDGE_AND_RANK = 60
# Each thread gets a share of the memory, and a batch's operations cost the same however small it is.
_MOST_THREADS = {"cpu": 16, "cuda": 2}
_EDGES_THAT_STAY_IN_CACHE = 400_000  # in a batch on a CPU
_EDGES_PER_CUBED_WORD = 20.0  # a short sentence cannot fill its allowance of edges

log = logging.getLogger(__name__)


def batches_within(lengths: Ints, edges_per_word: float, most_edges: float) -> Iterator[Ints]:
    """The positions of sentences of similar length, in batches whose forests have about so many edges at most."""
    order = np.argsort(lengths, kind="stable")
    ascending = lengths[order]
    edges = ascending * np.minimum(edges_per_word, _EDGES_PER_CUBED_WORD * ascending**2)
    batch_numbers = np.cumsum(edges) // most_edges
    yield from np.split(order, np.flatnonzero(np.diff(batch_numbers)) + 1)


@dataclass
class TreebankDecoder(Decoder):
    """All that follows from a treebank's grammar. Forests are built on the CPU in any case."""

    model: TreebankModel
    device: torch.device
    """Where inference runs."""
    memory_mb: int = 1024
    beam: float = 1.0
    """The user's factor on the model's search settings."""

    def __post_init__(self) -> None:
        check_range("memory_mb", self.memory_mb, 1)
        if not self.beam > 0:
            raise InputError(f"beam={self.beam} must be above 0; 1 is the model's own, and inf turns pruning off")

    def lexicon(self) -> Lexicon:
        return self.model.summary.shares()

    def tags(self) -> Collection[str]:
        return self.model.summary.tags

    def categories(self) -> list[str]:
        return list(self.model.grammar.entries)

    def analyse_supplied(
        self,
        sentences: Sequence[Tokens],
        scores: Sequence[Any],
        categories: Sequence[str] | None,
        rule_weight: float,
        nbest: int,
    ) -> list[ForestAnalyses]:
        supplied = SuppliedScores(self.model, sentences, scores, categories, rule_weight, nbest)
        return self._search(sentences, supplied.scored_forest, normalise=False, nbest=nbest, confidences=False)

    def _search(
        self, sentences: Sequence[Tokens], score: ScoreBatch, normalise: bool, nbest: int, confidences: bool
    ) -> list[ForestAnalyses]:
        ranks = [ForestAnalyses(self.model, sentences, confidences) for _ in range(nbest)]
        lengths = np.array(list(map(len, sentences)), np.int64)
        threads = min(torch.get_num_threads(), _MOST_THREADS[self.device.type])
        bytes_per_thread = (self.memory_mb << 20) / threads
        most_edges = bytes_per_thread / (_BYTES_PER_EDGE + _BYTES_PER_EDGE_AND_RANK * nbest) / self.model.growth
        if self.device.type == "cpu":
            most_edges = min(most_edges, _EDGES_THAT_STAY_IN_CACHE)

        def parse(attempt: Attempt, batch: Ints) -> None:
            self._read_off(score(batch, attempt), batch, ranks, normalise)

        for attempt in self.model.search.schedule(self.beam):
            left = np.array([each for each in np.flatnonzero(lengths) if each not in ranks[0].productions], np.int64)
            if len(left):
                # An overlong sentence is a batch of its own, so that a model may treat it apart.
                left = left[np.argsort(lengths[left], kind="stable")]
                usual = np.count_nonzero(lengths[left] <= MAX_WORDS)
                batches = filter(len, batches_within(lengths[left[:usual]], attempt.beam.edges_per_word, most_edges))
                alone = np.arange(usual, len(left))[:, None]
                in_threads(partial(parse, attempt), [left[batch] for batch in chain(batches, alone)], threads)
        return ranks

    def _read_off(self, scored: ScoredForest, batch: Ints, ranks: list[ForestAnalyses], normalise: bool) -> None:
        """Find the best derivations of one batch, and record them in `ranks`."""
        forest = scored.forest
        confidences = ranks[0].entry_probabilities is not None
        query = partial(best_derivations, scored, self.model.grammar.table)
        try:
            derivations = list(query(self.device, len(ranks), normalise, confidences))
        except torch.OutOfMemoryError:
            log.warning("out of memory on %s; going on with the CPU", self.device)
            self.device = torch.device("cpu")
            derivations = list(query(self.device, len(ranks), normalise, confidences))
        for found in derivations:
            analyses = ranks[found.rank]
            sentence = int(batch[found.row])
            analyses.record(sentence, found)
            if forest.nodes.shape[1] > LABEL:
                analyses.labelled_spans[sentence] = _labelled_spans(forest, found.edges, forest.bounds[found.row])


class ForestDecoder(TreebankDecoder):
    """The decoder of the generative, log-linear and transfer families."""

    model: ForestModel

    def analyse(self, sentences: Sequence[Tokens], nbest: int, confidences: bool) -> list[ForestAnalyses]:
        def score(batch: Ints, attempt: Attempt) -> ScoredForest:
            return self.model.scored_forest([sentences[position] for position in batch], attempt)

        return self._search(sentences, score, self.model.is_conditional, nbest, confidences)


def _labelled_spans(forest: Forest, tree: Ints, first_token: int) -> Ints:
    nodes = forest.nodes[forest.edges[tree, PARENT]]
    one_for_each_span = nodes[nodes[:, LAYER] == BOTTOM]
    spans: Ints = one_for_each_span[:, [START, STOP, LABEL]] - (first_token, first_token, 0)
    return spans
