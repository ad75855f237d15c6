"""Parses in batches, and tries the sentences that fail again with a wider beam."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np
import torch

from hdpccg.corpus.documents import Tokens
from hdpccg.errors import InputError, check_range
from hdpccg.forest import inference
from hdpccg.forest.compiled import Floats, Ints
from hdpccg.forest.forest import BOTTOM, LABEL, LAYER, NOTHING, PARENT, PRODUCTION, START, STOP, Forest
from hdpccg.forest.inference import Graph
from hdpccg.forest.productions import Kind
from hdpccg.runs.threads import in_threads
from hdpccg.supervised.analyses import ForestAnalyses
from hdpccg.supervised.model import Scored, TreebankModel
from hdpccg.supervised.settings import Attempt

_BYTES_PER_EDGE = 400  # at the peak of scoring


def batches_within(lengths: Ints, edges_per_word: float, edges: float) -> Iterator[Ints]:
    """Sentences of similar length whose forests can have about so many edges at most."""
    order = np.argsort(lengths, kind="stable")
    sizes = lengths[order] * np.minimum(edges_per_word, 20.0 * lengths[order] ** 2)
    yield from np.split(order, np.flatnonzero(np.diff(np.cumsum(sizes) // edges)) + 1)


@dataclass
class ForestDecoder:
    model: TreebankModel
    device: torch.device
    memory_mb: int = 1024
    beam: float = 1.0

    def __post_init__(self) -> None:
        check_range("memory_mb", self.memory_mb, 1)
        if not self.beam > 0:
            raise InputError(f"beam={self.beam} must be above 0; 1 is the model's own, and inf turns pruning off")

    def decode(self, sentences: Sequence[Tokens], nbest: int = 1, confidences: bool = False) -> list[ForestAnalyses]:
        """The best parses, the second best, and so on."""
        return self.search(
            sentences,
            lambda batch, attempt: self.model.scored_forest([sentences[number] for number in batch], attempt),
            list(self.model.search.schedule(self.beam)),
            self.model.is_conditional,
            nbest,
            confidences,
        )

    def search(
        self,
        sentences: Sequence[Tokens],
        scored: Callable[[Ints, Attempt], Scored],
        attempts: Sequence[Attempt],
        normalise: bool,
        nbest: int,
        confidences: bool,
    ) -> list[ForestAnalyses]:
        ranks = [ForestAnalyses(self.model, sentences) for _ in range(nbest)]
        for analyses in ranks if confidences else ():
            analyses.entry_probabilities = {}
        lengths = np.array(list(map(len, sentences)), np.int64)
        edges = (self.memory_mb << 20) / torch.get_num_threads() / (_BYTES_PER_EDGE + 60 * nbest) / self.model.growth

        def parse(task: tuple[Ints, Attempt]) -> None:
            self._read_off(scored(*task), task[0], ranks, normalise)

        for attempt in attempts:
            left = np.array([each for each in np.flatnonzero(lengths) if each not in ranks[0].productions], np.int64)
            if len(left):
                batches = batches_within(lengths[left], attempt.beam.edges_per_word, edges)
                in_threads(parse, [(left[batch], attempt) for batch in batches])
        return ranks

    def _read_off(self, scored: Scored, batch: Ints, ranks: list[ForestAnalyses], normalise: bool) -> None:
        forest, kinds = scored.forest, self.model.grammar.table.kind
        if (forest.goals == NOTHING).all():
            return
        graph, scores = Graph.of(forest, self.device), torch.from_numpy(scored.scores).to(self.device)
        totals, owners, edges = (part.cpu().numpy() for part in inference.best(graph, scores, len(ranks)))
        by_edge = None
        if normalise or ranks[0].entry_probabilities is not None:
            partitions, shares = inference.inside(graph, scores)
            if normalise:
                totals = np.minimum(0, totals - partitions.cpu().numpy().clip(min=-1e30)[:, None])
            if ranks[0].entry_probabilities is not None:
                by_edge = self._entry_probabilities(forest, inference.marginals(graph, shares).cpu().numpy())
        # Nodes are numbered by level, so this is each derivation's postorder.
        parents = forest.edges[edges, PARENT]
        order = np.lexsort((parents, forest.nodes[parents, STOP], owners))
        owners, firsts = np.unique(owners[order], return_index=True)
        for owner, tree in zip(owners.tolist(), np.split(edges[order], firsts[1:]), strict=False):
            row, rank = divmod(owner, len(ranks))
            analyses, sentence, productions = ranks[rank], int(batch[row]), forest.edges[tree, PRODUCTION]
            analyses.productions[sentence] = productions
            if forest.nodes.shape[1] > LABEL:
                nodes = forest.nodes[forest.edges[tree, PARENT]]
                first = forest.bounds[row]
                analyses.spans[sentence] = nodes[nodes[:, LAYER] == BOTTOM][:, [START, STOP, LABEL]] - (first, first, 0)
            if kinds[productions[-1]] == Kind.ROOT:
                analyses.log_probs[sentence] = totals[row, rank]
                if by_edge is not None and analyses.entry_probabilities is not None:
                    analyses.entry_probabilities[sentence] = by_edge[tree[kinds[productions] == Kind.LEXICAL]]

    def _entry_probabilities(self, forest: Forest, marginals: Floats) -> Floats:
        """For each lexical edge, the probability that its token has its entry."""
        table, productions = self.model.grammar.table, forest.edges[:, PRODUCTION]
        lexical = np.flatnonzero(table.kind[productions] == Kind.LEXICAL)
        tokens = forest.nodes[forest.edges[lexical, PARENT], START].astype(np.int64)
        _, pairs = np.unique(tokens << 32 | table.left[productions[lexical]], return_inverse=True)
        by_edge = np.full(len(marginals), -inf)
        by_edge[lexical] = np.bincount(pairs, marginals[lexical])[pairs]
        return by_edge
