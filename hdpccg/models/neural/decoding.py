"""Parses with a neural model.

The network sees each batch once, and the search then tries ever wider beams on the sentences that are left. A model of
a dependency treebank has a better way than that, or than fragments: it takes the best projective tree under the same
scores, and converts that as its training trees were converted.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator, Sequence

import numpy as np
import torch
from jaxtyping import Int
from torch import Tensor

from hdpccg.arrays import Ints, items_of_runs
from hdpccg.chart.arcs import best_dependency_trees
from hdpccg.chart.engine import Engine
from hdpccg.corpus.batching import batches
from hdpccg.corpus.sentence import MAX_WORDS, Sentence, Tokens, TokensWithFeatures
from hdpccg.corpus.settings import Reading
from hdpccg.forest.arcs import arcs_of_edges
from hdpccg.models.neural.analyses import NeuralAnalyses
from hdpccg.models.neural.model import NeuralModel
from hdpccg.models.neural.network import Predictions
from hdpccg.models.neural.search import Search
from hdpccg.models.neural.targets import FEATURES, LABEL, TAG
from hdpccg.neural.dependency_scorer import IMPOSSIBLE
from hdpccg.supervised.best import best_derivations
from hdpccg.supervised.decoding import TreebankDecoder
from hdpccg.supervised.settings import Attempt

_BYTES_PER_TOKEN = 100_000  # the network's activations and scores, and the widest forest
_MOST_TOKENS_ON_A_CPU = 4096  # larger batches only fall out of its caches
_LENGTH_SPREAD = 1 / 0.85  # within a batch. It is small, since padding costs as much as words
_CPU = torch.device("cpu")


class NeuralDecoder(TreebankDecoder):
    """The decoder of the neural family. The network runs on the engine's device, and the search on the CPU."""

    model: NeuralModel

    def __init__(self, model: NeuralModel, engine: Engine, beam: float) -> None:
        super().__init__(model, _CPU, engine.budget >> 20, beam)
        self._engine = engine
        self._network = model.network(engine.device).requires_grad_(False)
        self._forests = Search(model, self._network)

    def needs_tags(self) -> bool:
        return False

    def accepted_tags(self) -> Container[str] | None:
        return None

    def token_reader(self, sample: Sequence[Sentence], reading: Reading) -> Callable[[Sentence], Tokens]:
        tokens_of = super().token_reader(sample, reading)
        return lambda each: TokensWithFeatures(tokens_of(each), each.features) if each.features else tokens_of(each)

    def length_warning(self, tokens: Tokens) -> str | None:
        is_too_long = len(tokens) > MAX_WORDS
        return f"a sentence of {len(tokens)} tokens gets a flat tree; the limit is {MAX_WORDS}" if is_too_long else None

    def analyse(self, sentences: Sequence[Tokens], nbest: int, confidences: bool) -> list[NeuralAnalyses]:
        ranks = [NeuralAnalyses(self.model, sentences, confidences) for _ in range(nbest)]
        lengths = np.diff(ranks[0].bounds)
        for positions in self._batches(lengths):
            batch = self.model.batch([sentences[position] for position in positions.tolist()]).to(self._engine.device)
            self._parse(self._network.predict(batch.attributes, batch.lengths), positions, ranks)
        return ranks

    def _batches(self, lengths: Ints) -> Iterator[Ints]:
        """The positions of sentences of similar length, within a number of tokens that counts the padding."""
        most_tokens = self._engine.budget // _BYTES_PER_TOKEN
        if self._engine.device.type == "cpu":
            most_tokens = min(most_tokens, _MOST_TOKENS_ON_A_CPU)
        order = np.argsort(lengths, kind="stable")
        order = order[(lengths[order] > 0) & (lengths[order] <= MAX_WORDS)]
        for rows in batches(lengths[order], lambda words: max(1, most_tokens // words), _LENGTH_SPREAD):
            yield order[rows]

    def _parse(self, predicted: Predictions, positions: Ints, ranks: list[NeuralAnalyses]) -> None:
        """Parse one batch, whose sentences are at these positions of `ranks`."""
        first = ranks[0]
        lengths = first.bounds[positions + 1] - first.bounds[positions]
        heads = np.zeros((len(ranks), *predicted.arcs.shape[:2]), np.int64)
        left = np.arange(len(positions))
        for attempt in self._attempts(wants_alternatives=len(ranks) > 1 or first.entry_probabilities is not None):
            if len(left):
                heads[:, left] = self._search_forests(
                    predicted.of(left), lengths[left], positions[left], attempt, ranks
                )
                left = left[[position not in first.productions for position in positions[left].tolist()]]
        if len(left):
            heads[0, left] = self._search_trees(predicted.of(left), lengths[left], positions[left], first)

        tokens = items_of_runs(first.bounds[positions], lengths)
        is_word = np.arange(heads.shape[2]) < lengths[:, None]
        tags = predicted.tags.argmax(2).cpu().numpy()[is_word]
        features = predicted.features.argmax(2).cpu().numpy()[is_word]
        for analyses, own_heads in zip(ranks, heads, strict=True):
            analyses.all_heads[tokens] = own_heads[is_word]
            analyses.all_classes[tokens, TAG] = tags
            analyses.all_classes[tokens, FEATURES] = features
            if self.model.classes.has_relations:
                analyses.all_classes[tokens, LABEL] = self._labels(predicted, torch.from_numpy(own_heads))[is_word]

    def _attempts(self, wants_alternatives: bool) -> Iterator[Attempt]:
        attempts = list(self.model.search.schedule(self.beam))
        if self.model.classes.has_relations:  # converting a tree is as good as a wider search, and quicker
            attempts = [attempts[0]._replace(is_last=False)]
        for attempt in attempts:
            # The builder prunes by the very scores that we decode, so the best derivation needs no margin.
            yield attempt if wants_alternatives else attempt._replace(beam=attempt.beam._replace(margin=0))

    def _search_forests(
        self, predicted: Predictions, lengths: Ints, positions: Ints, attempt: Attempt, ranks: list[NeuralAnalyses]
    ) -> Ints:
        """Record the derivations that one attempt finds. Returns their heads [rank, sentence, word]."""
        grammar = self.model.grammar.table
        scored = self._forests.scored_forest(predicted, lengths, attempt)
        confidences = ranks[0].entry_probabilities is not None
        edges: list[list[Ints]] = [[] for _ in ranks]
        for found in best_derivations(scored, grammar, _CPU, len(ranks), normalise=False, confidences=confidences):
            ranks[found.rank].record(int(positions[found.row]), found)
            edges[found.rank].append(found.edges)
        arcs = arcs_of_edges(scored.forest, grammar)
        heads = np.zeros((len(ranks), *predicted.arcs.shape[:2]), np.int64)
        for own_heads, own_edges in zip(heads, filter(None, edges), strict=False):
            used = np.isin(arcs.edges, np.concatenate(own_edges), kind="table")
            own_heads[arcs.sentences[used], arcs.dependents[used]] = arcs.governors[used]
        return heads

    def _search_trees(self, predicted: Predictions, lengths: Ints, positions: Ints, analyses: NeuralAnalyses) -> Ints:
        """Score each sentence by its best projective tree. Returns the heads [sentence, word]."""
        on_device = torch.from_numpy(lengths).to(self._engine.device)
        trees = best_dependency_trees(self._engine.backend, predicted.arcs, on_device)
        analyses.log_probs[positions] = trees.score[0].cpu().numpy()
        if analyses.entry_probabilities is not None:
            for position, length, rows in zip(positions.tolist(), lengths, predicted.entries, strict=True):
                analyses.entry_distributions[position] = rows[:length].softmax(1).cpu().numpy()
        return trees.heads[0].cpu().numpy()

    def _labels(self, predicted: Predictions, heads: Int[Tensor, "batch word"]) -> Ints:
        heads = heads.to(self._engine.device)
        is_for_root = torch.tensor(self.model.classes.is_for_root).to(heads.device)
        is_misplaced = is_for_root != (heads == 0)[..., None]
        scores = self._network.label_scores(predicted.roles, heads) + IMPOSSIBLE * is_misplaced
        return scores.argmax(2).cpu().numpy()
