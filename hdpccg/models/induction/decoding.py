"""Parses with an induced model.

The search is exact: Viterbi over the dense chart, for batches of sentences of similar length. A sentence with no
derivation is parsed again under a grammar that can glue fragments. All of this works on integer codes, and the results
stay in flat arrays (`analyses.py`).
"""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from functools import cached_property, partial
from itertools import chain
from math import inf

import numpy as np
import torch
from torch import Tensor

from hdpccg.arrays import Ints
from hdpccg.chart.engine import Engine
from hdpccg.chart.scores import Parts, Trees
from hdpccg.chart.trees import to_derivation
from hdpccg.corpus.sentence import MAX_WORDS, Sentence, Tokens, with_features
from hdpccg.corpus.settings import Reading, TagColumn
from hdpccg.corpus.tagging import (
    Tagging,
    UnknownTagset,
    built_in_tagset_of,
    detect_tagging,
    is_mostly_known,
    with_tags_replaced,
)
from hdpccg.corpus.tagsets import Tag, Tagset, load_tagset
from hdpccg.corpus.vocabulary import TYPE_BITS, codes_of_kept_tokens
from hdpccg.decoding.decoder import Decoder, Lexicon
from hdpccg.errors import InputError
from hdpccg.grammar.categories import UNKNOWN
from hdpccg.grammar.dependencies import CONTENT_WORD, MARK, RANKS
from hdpccg.grammar.derivations import Derivation, glue
from hdpccg.models.induction.analyses import ChartAnalyses
from hdpccg.models.induction.events import Scorer, only_root, padded
from hdpccg.models.induction.fragments import FragmentGrammar, joined
from hdpccg.models.induction.heads import HeadRules, TokenLayout
from hdpccg.models.induction.model import InducedModel

# Where roots are ordered, each scores this much less than the one before, so one pass finds the first.
_ROOT_STEP = 2.0**20
_RANKS_PER_CHART = 16  # the n-best search of so many ranks takes about the memory of one more chart

log = logging.getLogger(__name__)


class _Batch:
    """Sentences on the device, without the punctuation that the model leaves out."""

    def __init__(self, codes: Ints, token_counts: Ints, ranks_by_type: Ints, device: torch.device) -> None:
        token_starts = np.concatenate(([0], np.cumsum(token_counts)))
        words = np.flatnonzero(codes >= 0)
        word_starts = np.searchsorted(words, token_starts)
        self.lengths = np.diff(word_starts)
        types = np.where(codes < 0, codes, codes & TYPE_BITS)
        self.layout = TokenLayout(
            token_starts,
            word_starts,
            word_positions=words - np.repeat(token_starts[:-1], self.lengths),
            types=types,
            ranks=np.where(types < 0, MARK, ranks_by_type[types.clip(0)]),
        )
        self._codes = torch.from_numpy(codes_of_kept_tokens(codes, token_counts, marks=True)).to(device)
        self._starts = torch.from_numpy(word_starts).to(device)
        self._lengths = torch.from_numpy(self.lengths).to(device)

    def padded(self, sentences: Ints) -> tuple[Tensor, Tensor]:
        """The padded codes of these sentences, and their lengths. The last must be the longest."""
        rows = torch.from_numpy(sentences).to(self._codes.device)
        lengths = self._lengths[rows]
        return padded(self._codes, self._starts[rows], lengths, int(self.lengths[sentences[-1]])), lengths


class InducedDecoder(Decoder):
    """The decoder of the induced family. It keeps the model's weights on the engine's device."""

    def __init__(self, model: InducedModel, engine: Engine) -> None:
        self.model = model
        self._engine = engine
        self._grammar = model.grammar
        conventions = model.conventions
        weights = model.weights.to(engine.device)
        self._scorer = Scorer(model.grammar, model.vocabulary, conventions, weights)
        root_step = _ROOT_STEP if conventions.ordered_roots else 0.0
        self._root_steps = root_step * torch.arange(len(weights.root), device=engine.device)
        self._head_rules = HeadRules.of(model.grammar, conventions.coordination)
        ranks = RANKS if conventions.content_heads else {}
        word_classes = *model.vocabulary.word_classes, "X"  # the last type is for unseen tags
        self._ranks_by_type = np.array([ranks.get(word_class, CONTENT_WORD) for word_class in word_classes])

    @cached_property
    def _fragments(self) -> FragmentGrammar:
        """Made on first use, since most texts never need it."""
        return FragmentGrammar(self.model, self._engine.device)

    def lexicon(self) -> Lexicon:
        return self.model.lexicon()

    def tags(self) -> Collection[str]:
        return self.model.vocabulary.tags

    def categories(self) -> list[str]:
        return list(map(str, dict.fromkeys(self.model.leaf_categories)))

    def accepted_tags(self) -> Tagset:
        return self.model.vocabulary.tagset

    def token_reader(self, sample: Sequence[Sentence], reading: Reading) -> Callable[[Sentence], Tokens]:
        tagset = self.model.vocabulary.tagset
        if reading.tagset and load_tagset(reading.tagset, reading.encoding).name != tagset.name:
            cause = f"the model was trained on '{tagset.name}' tags, and keeps that tagset"
            raise InputError(f"data.tagset={reading.tagset}, but {cause}")
        try:
            tagging = detect_tagging(sample, tagset, reading.tag_column)
        except UnknownTagset:
            tagging = Tagging(tagset, fine=reading.tag_column is TagColumn.xpos)
        uses_features = any(self.model.vocabulary.forms) and any(sentence.features for sentence in sample)
        tokens_of = tagging.tokens_with_features if uses_features else tagging.tokens
        in_own_tags = self.tag_translator(list(map(tagging.tokens, sample)))
        return lambda sentence: in_own_tags(tokens_of(sentence))

    def tag_translator(self, sample: Sequence[Tokens]) -> Callable[[Tokens], Tokens]:
        """Another built-in tagset's tags become their word classes, if those are what the model knows."""
        tagset = self.model.vocabulary.tagset
        counts = Counter(tag for tokens in sample for _, tag in tokens if isinstance(tag, str))
        if not counts or is_mostly_known(tagset, counts):
            return lambda tokens: tokens
        theirs = built_in_tagset_of(counts)
        own_names = {tag.word_class: name for name, tag in tagset.tags.items() if Tag.of(name) == tag}
        if theirs is None or "NOUN" not in own_names:
            commonest = ", ".join(f"{tag} ({count})" for tag, count in counts.most_common(10))
            log.warning(
                "the model's tagset '%s' lacks most of these tags, so they count as X. The commonest are %s. Is this "
                "the model for this text?",
                *(tagset.name, commonest),
            )
            return lambda tokens: tokens
        log.warning(
            "these tags are of the tagset '%s', and the model's is '%s', so each stands for its word class",
            *(theirs.name, tagset.name),
        )
        return partial(with_tags_replaced, {tag: own_names.get(theirs[tag].word_class, "X") for tag in theirs.tags})

    def unseen_tags(self, tokens: Tokens) -> list[str]:
        vocabulary = self.model.vocabulary
        return [tag for word, tag in tokens if vocabulary.type_of(word, tag) == len(vocabulary)]

    def length_warning(self, tokens: Tokens) -> str | None:
        words = int((self.model.vocabulary.types_of(tokens) >= 0).sum())
        return f"a sentence of {words} words gets a flat tree; the limit is {MAX_WORDS}" if words > MAX_WORDS else None

    def analyse(self, sentences: Sequence[Tokens], nbest: int, confidences: bool) -> list[ChartAnalyses]:
        types = self.model.vocabulary.types_of(chain.from_iterable(map(with_features, sentences)))
        token_counts = np.array(list(map(len, sentences)), np.int64)
        return self.analyse_codes(types, token_counts, nbest, confidences, sentences)

    def analyse_codes(
        self,
        codes: Ints,
        token_counts: Ints,
        nbest: int = 1,
        confidences: bool = False,
        sentences: Sequence[Tokens] | None = None,
    ) -> list[ChartAnalyses]:
        """`analyse` for text that is coded already.

        Args:
            codes: the tokens' types or codes, end to end. Negative ones are left out of the chart.
            token_counts: of each sentence.
            nbest: how many ranks to fill.
            confidences: whether to compute them.
            sentences: the words and tags. Without them there are heads and categories, but no derivations.
        """
        batch = _Batch(codes, token_counts, self._ranks_by_type, self._engine.device)
        if sentences is None:
            sentences = [[]] * len(token_counts)
        ranks = [ChartAnalyses(self.model, batch.layout, sentences) for _ in range(nbest)]
        fits_chart = (batch.lengths > 0) & (batch.lengths <= MAX_WORDS)
        order = np.argsort(batch.lengths, kind="stable")
        order = order[fits_chart[order]]

        roots = self._find_derivations(batch, order, ranks)
        is_complete = ranks[0].log_probs[order] > -inf
        if confidences:
            self._find_confidences(batch, order[is_complete], roots, ranks)
        self._find_fragments(batch, order[~is_complete], ranks[0])
        for sentence in np.flatnonzero(~fits_chart).tolist():
            words = [Derivation(UNKNOWN)] * batch.lengths[sentence]
            ranks[0].set_incomplete(sentence, glue(words, 0) if words else None)
        return ranks

    def _scores(self, batch: _Batch, sentences: Ints) -> tuple[Parts, Tensor]:
        codes, lengths = batch.padded(sentences)
        return self._scorer(codes, lengths), lengths

    def _find_derivations(self, batch: _Batch, order: Ints, ranks: list[ChartAnalyses]) -> Ints:
        """Fill `ranks` for the sentences in `order`.

        Returns each sentence's root, which matters if roots are ordered.
        """
        nbest = len(ranks)

        def search(rows: slice) -> Trees:
            scores, lengths = self._scores(batch, order[rows])
            scores = scores._replace(root=scores.root - self._root_steps)
            return self._engine.backend.top(self._grammar, scores, lengths, nbest)

        roots = np.zeros(len(batch.lengths), np.int64)
        charts = 1 + nbest // _RANKS_PER_CHART
        for rows, trees in self._engine.map(search, self._grammar, batch.lengths[order], copies=charts):
            scores, labels, widths = (field.cpu().contiguous().numpy() for field in trees)
            # The size of the best score tells its root. Take the steps out again, and drop trees with a later root.
            best_roots = np.rint(np.nan_to_num(scores[0], neginf=0) / -_ROOT_STEP)
            roots[order[rows]] = best_roots
            scores = scores + best_roots * _ROOT_STEP
            scores[scores < -_ROOT_STEP / 2] = -inf
            for rank, analyses in enumerate(ranks):
                exists = scores[rank, :, None] > -inf
                analyses.set_trees(self._head_rules, order[rows], scores[rank], labels[rank], widths[rank] * exists)
        return roots

    def _find_confidences(self, batch: _Batch, order: Ints, roots: Ints, ranks: list[ChartAnalyses]) -> None:
        def lexical_marginals(rows: slice) -> Tensor:
            scores, lengths = self._scores(batch, order[rows])
            scores = scores.map(Tensor.float)
            if self.model.conventions.ordered_roots:
                scores = only_root(scores, torch.from_numpy(roots[order[rows]]).to(lengths.device))
            expectations = self._engine.backend.expectations(self._grammar, scores, lengths)
            return expectations.counts.lexical.clamp(0, 1).cpu()

        for analyses in ranks:
            analyses.set_default_confidences()
        for rows, marginals in self._engine.map(lexical_marginals, self._grammar, batch.lengths[order]):
            for analyses in ranks:
                analyses.set_confidences(order[rows], marginals.numpy())

    def _find_fragments(self, batch: _Batch, order: Ints, analyses: ChartAnalyses) -> None:
        """Under the fragment grammar, every sentence has one more word."""
        if not len(order):
            return
        grammar = self._fragments.grammar

        def search(rows: slice) -> Trees:
            scores, lengths = self._scores(batch, order[rows])
            return self._engine.backend.best(grammar, self._fragments.scores(scores.lexical), lengths + 1)

        for rows, trees in self._engine.map(search, grammar, batch.lengths[order] + 1):
            found = zip(order[rows].tolist(), trees.labels.tolist(), trees.widths.tolist(), strict=True)
            for sentence, labels, widths in found:
                analyses.set_incomplete(sentence, joined(to_derivation(grammar, labels, widths)))
