"""From a treebank to the point at which the weights can be learned."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hdpccg.corpus.sentence import Sentence
from hdpccg.disk_cache import DiskCache
from hdpccg.models.loglinear.features import FeatureSet
from hdpccg.models.loglinear.model import LogLinearModel
from hdpccg.models.loglinear.settings import LogLinearSettings
from hdpccg.models.loglinear.training_forests import TrainingBatch, TrainingForests
from hdpccg.supervised.formalisms import FORMALISMS
from hdpccg.supervised.summary import TreebankSummary
from hdpccg.tagger.attributes import AttributeExtractor


class Prepared(NamedTuple):
    """What a `LogLinearLearner` starts from."""

    model: LogLinearModel
    """With its grammar, supertagger and templates, but no features yet."""
    batches: list[TrainingBatch]
    sentences: int
    """How many trees of the target formalism the batches have."""


def prepare(sentences: Sequence[Sentence], tagged: bool, settings: LogLinearSettings, cache: DiskCache) -> Prepared:
    """Read off the grammar, train the supertagger, and divide the trees into batches."""
    extractor = AttributeExtractor.of([each.tokens for each in sentences], entries_by_word(sentences), tagged)
    model, forests = untrained(sentences, TreebankSummary.of(sentences, tagged), extractor, settings, cache)
    return Prepared(model, forests.batches(model.rules, model.rule_scores), len(sentences))


def untrained(
    sentences: Sequence[Sentence],
    summary: TreebankSummary,
    extractor: AttributeExtractor,
    settings: LogLinearSettings,
    cache: DiskCache,
) -> tuple[LogLinearModel, TrainingForests]:
    """A model with its supertagger but no features yet, and the forests to train it on."""
    first_attempt = next(settings.search.schedule())
    forests = TrainingForests(sentences, FORMALISMS[summary.formalism], extractor, first_attempt.beam, settings, cache)
    model = LogLinearModel(
        summary=summary,
        grammar=forests.grammar,
        search=settings.search,
        extractor=extractor,
        supertagger=forests.supertagger,
        filter=forests.filter,
        pcfg=settings.model.pcfg,
        features=FeatureSet(settings.model.templates(settings.model.without), tuples=[]),
        weights=np.ones(1, np.float32),
    )
    return model, forests


def entries_by_word(sentences: Sequence[Sentence]) -> dict[str, Counter[str]]:
    """How often each word, in lower case, has each lexical entry."""
    counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for sentence in sentences:
        for leaf in sentence.derivation.leaves() if sentence.derivation else ():
            counts[leaf.word.lower()][str(leaf.category)] += 1
    return counts
