"""Parses tag sequences with an induced model."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

import numpy as np
import torch
from jaxtyping import Float
from torch import Tensor
from torch.nn.functional import pad

from hdpccg.chart.engine import Engine
from hdpccg.chart.scores import Parts, Trees
from hdpccg.chart.torch_backend import TorchBackend
from hdpccg.chart.trees import to_derivation
from hdpccg.corpus.packed import MAX_WORDS, PUNCTUATION_ID
from hdpccg.corpus.tagsets import Tagset
from hdpccg.errors import InputError
from hdpccg.grammar.categories import UNKNOWN
from hdpccg.grammar.derivations import Derivation, glue
from hdpccg.induction.analyses import Analyses
from hdpccg.induction.events import LeafScorer, padded
from hdpccg.induction.fragments import FragmentGrammar, joined
from hdpccg.induction.heads import HeadRules, Integers, Text
from hdpccg.induction.model import InducedModel

# Each root scores this much less than the one before, so one pass finds "S if possible, else N".
_ROOT_STEP = 2.0**22


class TagLookup(dict[str, int]):
    """A tag's row in the model. All unseen tags share the row after the last."""

    def __init__(self, tagset: Tagset, tags: Sequence[str]) -> None:
        super().__init__({tag: row for row, tag in enumerate(tags)})
        self._tagset, self.unseen = tagset, len(tags)

    def __missing__(self, tag: str) -> int:
        if not isinstance(tag, str):
            raise InputError(f"a tag must be a string, not {tag!r}")
        row = PUNCTUATION_ID if self._tagset.is_punctuation(tag) else self.get(self._tagset.canonical(tag), self.unseen)
        return self.setdefault(tag, row) if tag in self._tagset else row


class _Input:
    """Sentences on the device."""

    def __init__(self, tags: Integers, token_counts: Integers, device: torch.device) -> None:
        token_starts = np.concatenate(([0], np.cumsum(token_counts)))
        words = np.flatnonzero(tags != PUNCTUATION_ID)
        word_starts = np.searchsorted(words, token_starts)
        self.lengths = np.diff(word_starts)
        self.text = Text(token_starts, word_starts, words - np.repeat(token_starts[:-1], self.lengths))
        self._tags, self._starts, self._lengths = (
            torch.from_numpy(a).to(device) for a in (tags[words], word_starts, self.lengths)
        )

    def batch(self, sentences: Integers) -> tuple[Tensor, Tensor]:
        """Padded tags and lengths. The last sentence is the longest."""
        rows = torch.from_numpy(sentences).to(self._tags.device)
        return padded(
            self._tags, self._starts[rows], self._lengths[rows], int(self.lengths[sentences[-1]])
        ), self._lengths[rows]


class Decoder:
    def __init__(self, model: InducedModel, engine: Engine) -> None:
        self.model, self.lookup = model, TagLookup(model.tagset, model.tags)
        self._engine, self._grammar = engine, model.grammar
        self._weights = model.weights.map(lambda part: part.to(engine.device))
        self._scorer = LeafScorer(model.grammar, model.tagset, [*model.tags, ""], engine.device)
        self._table = self._scorer.table(pad(self._weights.lexical, (0, 0, 0, 1), value=-inf))
        self._head_rules = HeadRules.of(model.grammar, model.coordination)
        self._fragments = FragmentGrammar(model, engine.device)

    def decode(
        self, tags: Integers, token_counts: Integers, nbest: int = 1, confidences: bool = False
    ) -> list[Analyses]:
        """For each rank, the analyses of all sentences. The first rank has a tree for every one."""
        source = _Input(tags, token_counts, self._engine.device)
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

    def _lexical(self, source: _Input, sentences: Integers) -> tuple[Float[Tensor, "batch word category"], Tensor]:
        tags, lengths = source.batch(sentences)
        return self._table.index_select(0, self._scorer.rows(tags, lengths).flatten()).unflatten(0, tags.shape), lengths

    def _find_derivations(self, source: _Input, order: Integers, ranks: list[Analyses]) -> Integers:
        """Fill `ranks`, and return each sentence's root."""
        steps = _ROOT_STEP * torch.arange(len(self._grammar.roots), device=self._engine.device)
        rule, root = self._weights.rule[None], (self._weights.root - steps)[None]
        # The compiled kernels find only the best tree.
        engine = self._engine if len(ranks) == 1 else Engine(self._engine.device, TorchBackend(), self._engine.budget)

        def search(batch: slice) -> Trees:
            lexical, lengths = self._lexical(source, order[batch])
            if len(ranks) > 1:
                return TorchBackend().top(self._grammar, Parts(lexical, rule, root), lengths, len(ranks))
            return Trees(
                *(field[None] for field in engine.backend.best(self._grammar, Parts(lexical, rule, root), lengths))
            )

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
        device = self._engine.device
        only_root = torch.eye(len(self._grammar.roots), device=device).log()

        def marginals(batch: slice) -> Tensor:
            lexical, lengths = self._lexical(source, order[batch])
            scores = Parts(
                lexical.float(),
                self._weights.rule.float()[None],
                only_root[torch.from_numpy(root[order[batch]]).to(device)],
            )
            return self._engine.backend.expectations(self._grammar, scores, lengths).counts.lexical.clamp(0, 1).cpu()

        for analyses in ranks:
            analyses.reset_confidences()
        for batch, lexical in self._engine.map(marginals, self._grammar, source.lengths[order]):
            for analyses in ranks:
                analyses.set_confidences(order[batch], lexical.numpy())

    def _find_fragments(self, source: _Input, order: Integers, analyses: Analyses) -> None:
        grammar = self._fragments.grammar

        def search(batch: slice) -> Trees:
            lexical, lengths = self._lexical(source, order[batch])
            return self._engine.backend.best(grammar, self._fragments.scores(lexical), lengths + 1)

        for batch, trees in self._engine.map(search, grammar, source.lengths[order] + 1):
            for sentence, labels, widths in zip(
                order[batch].tolist(), trees.labels.tolist(), trees.widths.tolist(), strict=True
            ):
                analyses.set_incomplete(sentence, joined(to_derivation(grammar, labels, widths)))
