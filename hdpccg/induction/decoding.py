"""Parses coded sentences with an induced model."""

from __future__ import annotations

from math import inf

import numpy as np
import torch
from torch import Tensor

from hdpccg.chart.engine import Engine
from hdpccg.chart.scores import Parts, Trees
from hdpccg.chart.torch_backend import TorchBackend
from hdpccg.chart.trees import to_derivation
from hdpccg.corpus.packed import MAX_WORDS
from hdpccg.corpus.vocabulary import AFTER_MARK, PUNCTUATION, TYPE_BITS
from hdpccg.grammar.categories import UNKNOWN
from hdpccg.grammar.dependencies import CONTENT_WORD, MARK, RANKS
from hdpccg.grammar.derivations import Derivation, glue
from hdpccg.induction.analyses import Analyses
from hdpccg.induction.events import Scorer, only_root, padded
from hdpccg.induction.fragments import FragmentGrammar, joined
from hdpccg.induction.heads import HeadRules, Integers, Text
from hdpccg.induction.model import InducedModel

# Where roots are ordered, each scores this much less than the one before, so one pass finds the first.
_ROOT_STEP = 2.0**20


class _Input:
    """Sentences on the device."""

    def __init__(self, codes: Integers, token_counts: Integers, ranks: Integers, device: torch.device) -> None:
        token_starts = np.concatenate(([0], np.cumsum(token_counts)))
        words = np.flatnonzero(codes >= 0)
        word_starts = np.searchsorted(words, token_starts)
        self.lengths = np.diff(word_starts)
        positions = words - np.repeat(token_starts[:-1], self.lengths)
        self.text = Text(
            token_starts, word_starts, positions, np.where(codes < 0, MARK, ranks[codes.clip(0) & TYPE_BITS])
        )
        after_mark = np.diff(np.cumsum(codes == PUNCTUATION)[words], prepend=0) > 0
        after_mark[word_starts[:-1][self.lengths > 0]] = False
        arrays = codes[words] | after_mark.astype(np.int64) << AFTER_MARK, word_starts, self.lengths
        self._codes, self._starts, self._lengths = (torch.from_numpy(array).to(device) for array in arrays)

    def batch(self, sentences: Integers) -> tuple[Tensor, Tensor]:
        """Padded codes and lengths. The last sentence is the longest."""
        rows = torch.from_numpy(sentences).to(self._codes.device)
        lengths = self._lengths[rows]
        return padded(self._codes, self._starts[rows], lengths, int(self.lengths[sentences[-1]])), lengths


class Decoder:
    def __init__(self, model: InducedModel, engine: Engine) -> None:
        self.model, self._engine, self._grammar = model, engine, model.grammar
        conventions, weights = model.conventions, model.weights.map(lambda part: part.to(engine.device))
        self._scorer = Scorer(model.grammar, model.vocabulary, conventions, weights)
        self._root_steps = (
            _ROOT_STEP * conventions.ordered_roots * torch.arange(len(weights.root), device=engine.device)
        )
        self._head_rules = HeadRules.of(model.grammar, conventions.coordination)
        ranks = RANKS if conventions.content_heads else {}
        self._ranks = np.array(
            [ranks.get(word_class, CONTENT_WORD) for word_class in (*model.vocabulary.word_classes, "X")]
        )
        self._fragments = FragmentGrammar(model, engine.device)

    def decode(
        self, codes: Integers, token_counts: Integers, nbest: int = 1, confidences: bool = False
    ) -> list[Analyses]:
        """For each rank, the analyses of all sentences. The first rank has a tree for every one.

        `codes` are the tokens' types or codes, end to end; negative ones are left out of the chart.
        """
        source = _Input(codes, token_counts, self._ranks, self._engine.device)
        ranks = [Analyses(self.model, source.text) for _ in range(nbest)]
        order = np.argsort(source.lengths, kind="stable")
        order = order[(source.lengths[order] > 0) & (source.lengths[order] <= MAX_WORDS)]
        root = self._find_derivations(source, order, ranks)
        complete = ranks[0].log_probs[order] > -inf
        if confidences:
            self._find_confidences(source, order[complete], root, ranks)
        self._find_fragments(source, order[~complete], ranks[0])
        for sentence in np.flatnonzero((source.lengths > MAX_WORDS) | (source.lengths == 0)).tolist():
            words = [Derivation(UNKNOWN)] * source.lengths[sentence]
            ranks[0].set_incomplete(sentence, glue(words, 0) if words else None)
        return ranks

    def _scores(self, source: _Input, sentences: Integers) -> tuple[Parts, Tensor]:
        codes, lengths = source.batch(sentences)
        return self._scorer(codes, lengths), lengths

    def _find_derivations(self, source: _Input, order: Integers, ranks: list[Analyses]) -> Integers:
        """Fill `ranks`, and return each sentence's root."""
        # The compiled kernels find only the best tree.
        engine = self._engine if len(ranks) == 1 else Engine(self._engine.device, TorchBackend(), self._engine.budget)

        def search(batch: slice) -> Trees:
            scores, lengths = self._scores(source, order[batch])
            scores = scores._replace(root=scores.root - self._root_steps)
            if len(ranks) > 1:
                return TorchBackend().top(self._grammar, scores, lengths, len(ranks))
            return Trees(*(field[None] for field in engine.backend.best(self._grammar, scores, lengths)))

        roots = np.zeros(len(source.lengths), np.int64)
        for batch, trees in engine.map(search, self._grammar, source.lengths[order], copies=1 + len(ranks) // 16):
            scores, labels, widths = (field.cpu().contiguous().numpy() for field in trees)
            roots[order[batch]] = best_root = np.rint(np.nan_to_num(scores[0], neginf=0) / -_ROOT_STEP)
            scores = scores + best_root * _ROOT_STEP
            scores[scores < -_ROOT_STEP / 2] = -inf
            for rank, analyses in enumerate(ranks):
                found = widths[rank] * (scores[rank, :, None] > -inf)
                analyses.set_trees(self._head_rules, order[batch], scores[rank], labels[rank], found)
        return roots

    def _find_confidences(self, source: _Input, order: Integers, root: Integers, ranks: list[Analyses]) -> None:
        def marginals(batch: slice) -> Tensor:
            scores, lengths = self._scores(source, order[batch])
            scores = scores.map(Tensor.float)
            if self.model.conventions.ordered_roots:
                scores = only_root(scores, torch.from_numpy(root[order[batch]]).to(lengths.device))
            return self._engine.backend.expectations(self._grammar, scores, lengths).counts.lexical.clamp(0, 1).cpu()

        for analyses in ranks:
            analyses.reset_confidences()
        for batch, lexical in self._engine.map(marginals, self._grammar, source.lengths[order]):
            for analyses in ranks:
                analyses.set_confidences(order[batch], lexical.numpy())

    def _find_fragments(self, source: _Input, order: Integers, analyses: Analyses) -> None:
        grammar = self._fragments.grammar

        def search(batch: slice) -> Trees:
            scores, lengths = self._scores(source, order[batch])
            return self._engine.backend.best(grammar, self._fragments.scores(scores.lexical), lengths + 1)

        for batch, trees in self._engine.map(search, grammar, source.lengths[order] + 1):
            for sentence, labels, widths in zip(
                order[batch].tolist(), trees.labels.tolist(), trees.widths.tolist(), strict=True
            ):
                analyses.set_incomplete(sentence, joined(to_derivation(grammar, labels, widths)))
