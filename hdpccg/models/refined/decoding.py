"""Parses with a refined model: the teacher first, then the network, and then the chart over their joint arc scores."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from math import inf
from typing import NamedTuple

import numpy as np
from torch import Tensor

from hdpccg.arrays import Ints, items_of_runs
from hdpccg.chart.arcs import arc_grammar, arc_marginals, best_dependency_trees
from hdpccg.chart.engine import Engine
from hdpccg.corpus.sentence import MAX_WORDS, Sentence, Tokens
from hdpccg.corpus.settings import Reading
from hdpccg.corpus.tagsets import Tagset
from hdpccg.decoding.decoder import Decoder, Lexicon
from hdpccg.models.induction.decoding import InducedDecoder
from hdpccg.models.induction.model import lexicon_of
from hdpccg.models.refined.analyses import ArcAnalyses
from hdpccg.models.refined.joint import JointScorer
from hdpccg.models.refined.model import RefinedModel
from hdpccg.models.refined.teaching import Teaching
from hdpccg.neural.batches import Batch

_CHARTS_FOR_THE_NETWORK = 8  # its activations take about the memory of so many charts of this small grammar
_RANKS_PER_CHART = 16


class _Found(NamedTuple):
    """One rank of a batch."""

    scores: Tensor
    heads: Tensor
    labels: Tensor
    confidences: Tensor | None


class RefinedDecoder(Decoder):
    """The decoder of the refined family. It reads tags as its teacher does.

    Args:
        model: to parse with.
        engine: where.
        category_counts: the tokens of each category by tag, in its parses of the training text.
    """

    def __init__(self, model: RefinedModel, engine: Engine, category_counts: Mapping[str, Mapping[str, float]]) -> None:
        self.model = model
        self.category_counts = category_counts
        self._engine = engine
        self._teacher = InducedDecoder(model.teacher, engine)
        self._teaching = Teaching(self._teacher, model.coder, model.labels)
        self._scorer = JointScorer(model.network(engine.device), model.trust, model.labels, model.label_trust)

    def lexicon(self) -> Lexicon:
        return lexicon_of(self.category_counts)

    def tags(self) -> Collection[str]:
        return self._teacher.tags()

    def accepted_tags(self) -> Tagset:
        return self._teacher.accepted_tags()

    def token_reader(self, sample: Sequence[Sentence], reading: Reading) -> Callable[[Sentence], Tokens]:
        return self._teacher.token_reader(sample, reading)

    def tag_translator(self, sample: Sequence[Tokens]) -> Callable[[Tokens], Tokens]:
        return self._teacher.tag_translator(sample)

    def length_warning(self, tokens: Tokens) -> str | None:
        is_too_long = len(tokens) > MAX_WORDS
        return f"a sentence of {len(tokens)} tokens gets a flat tree; the limit is {MAX_WORDS}" if is_too_long else None

    def count_categories(self, sentences: Sequence[Tokens]) -> dict[str, dict[str, float]]:
        """The tokens of each category in the parses of these sentences, by tag; commonest first, without marks."""
        (analyses,) = self.analyse(sentences, nbest=1, confidences=False)
        tagset = self.accepted_tags()
        counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for number, tokens in enumerate(sentences):
            for (_, tag), category in zip(tokens, analyses.categories(number), strict=True):
                if not tagset.is_punctuation(tag):
                    counts[tagset.canonical(tag)][category] += 1
        return {tag: dict(counts[tag].most_common()) for tag in sorted(counts, key=lambda tag: -counts[tag].total())}

    def analyse(self, sentences: Sequence[Tokens], nbest: int, confidences: bool) -> list[ArcAnalyses]:
        ranks = [ArcAnalyses(sentences, self.model.labels, self.accepted_tags(), confidences) for _ in range(nbest)]
        lengths = np.diff(ranks[0].bounds)
        order = np.argsort(lengths, kind="stable")
        order = order[(lengths[order] > 0) & (lengths[order] <= MAX_WORDS)]
        if not len(order):
            return ranks
        examples = self._teaching.examples([sentences[number] for number in order.tolist()])

        def search(rows: slice) -> list[_Found]:
            return self._search(examples[np.arange(rows.start, rows.stop)].to(self._engine.device), nbest, confidences)

        charts = _CHARTS_FOR_THE_NETWORK + nbest // _RANKS_PER_CHART
        for rows, found in self._engine.map(search, arc_grammar(), examples.lengths, copies=charts):
            for analyses, own in zip(ranks, found, strict=True):
                _record(analyses, order[rows], examples.lengths[rows], own)
        return ranks

    def _search(self, batch: Batch, nbest: int, confidences: bool) -> list[_Found]:
        backend = self._engine.backend
        arcs, roles = self._scorer.arcs(batch)
        trees = best_dependency_trees(backend, arcs, batch.lengths, nbest)
        marginals = arc_marginals(backend, arcs, batch.lengths)[1] if confidences else None
        found = []
        for scores, heads in zip(trees.score, trees.heads, strict=True):
            label_scores, labels = self._scorer.labels(batch, roles, heads).max(2)
            sureness = None if marginals is None else marginals.gather(2, heads[..., None])[..., 0] * label_scores.exp()
            found.append(_Found(scores, heads, labels, sureness))
        return found


def _record(analyses: ArcAnalyses, sentences: Ints, lengths: Ints, found: _Found) -> None:
    tokens = items_of_runs(analyses.bounds[sentences], lengths)
    is_present = np.arange(found.heads.shape[1]) < lengths[:, None]
    analyses.log_probs[sentences] = found.scores.nan_to_num(-inf, neginf=-inf).cpu().numpy()
    analyses.all_heads[tokens] = found.heads.cpu().numpy()[is_present]
    analyses.all_labels[tokens] = found.labels.cpu().numpy()[is_present]
    if analyses.all_confidences is not None and found.confidences is not None:
        analyses.all_confidences[tokens] = found.confidences.clamp(0, 1).cpu().numpy()[is_present]
