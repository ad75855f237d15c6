"""From the two treebanks to the point at which the weights can be learned."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from hdpccg.corpus.sentence import Sentence
from hdpccg.disk_cache import DiskCache
from hdpccg.models.loglinear import preparation as loglinear
from hdpccg.models.loglinear.features import FeatureSet
from hdpccg.models.loglinear.preparation import Prepared
from hdpccg.models.loglinear.training_forests import TrainingBatch, TrainingForests
from hdpccg.models.transfer.binarisation import UNARY_JOINER, Binariser
from hdpccg.models.transfer.conventions import TargetConventions
from hdpccg.models.transfer.joint import SpanLabels, with_labels
from hdpccg.models.transfer.labeller import SpanLabeller, coarse_beam
from hdpccg.models.transfer.model import TransferModel
from hdpccg.models.transfer.roles import ExtractorWithRoles
from hdpccg.models.transfer.settings import TransferSettings
from hdpccg.supervised.adapter import Formalism
from hdpccg.supervised.summary import TreebankSummary
from hdpccg.supervised.treebank import random_sample
from hdpccg.tagger.attributes import AttributeExtractor
from hdpccg.tagger.parts_of_speech import PosTagger

_SHARED_TAGS = 0.85  # the share of the target's tokens whose tags the coarse trees must have for one tagset

log = logging.getLogger(__name__)


class _CFG(Formalism):
    """The adapter for binarised coarse trees, whose lexical entries are chains such as `NP+PRP`."""

    def entry_classes(self, entry: str) -> tuple[str, str]:
        phrases, _, tag = entry.rpartition(UNARY_JOINER)
        return phrases, tag


def prepare(
    target: Sequence[Sentence], tagged: bool, coarse: Sequence[Sentence], settings: TransferSettings, cache: DiskCache
) -> Prepared:
    """A model with no features yet, and the batches of both treebanks. With no coarse trees, it is the plain one."""
    if not coarse:
        return loglinear.prepare(target, tagged, settings, cache)
    own = settings.transfer

    # Features over tags can be shared only if both treebanks have the same ones.
    has_coarse_tags = tagged and _share_tags(target, coarse)
    summary = TreebankSummary.of(target, tagged=has_coarse_tags)
    pos_tagger = None
    if not has_coarse_tags:
        log.info("The target trees lack the coarse trees' tags, so a tagger is trained on the coarse trees.")
        pos_tagger = PosTagger.train([each.tokens for each in coarse], settings.seed)
        target = retagged(target, pos_tagger)

    conventions = TargetConventions((each.derivation, each.tags) for each in target if each.derivation)
    coarse = random_sample(list(coarse), own.forests, settings.seed)
    coarse = list(map(Binariser(conventions, own.binarisation).binarised, coarse))
    all_tokens = [each.tokens for each in (*target, *coarse)]
    extractor = AttributeExtractor.of(all_tokens, loglinear.entries_by_word(target), tagged=True)
    with_roles = ExtractorWithRoles.trained(extractor, coarse, settings.seed) if own.roles else extractor

    plain, target_forests = loglinear.untrained(target, summary, with_roles, settings, cache)
    beam = coarse_beam(own.alpha, own.edges_per_word)
    coarse_forests = TrainingForests(coarse, _CFG(), extractor, beam, settings, cache)
    labeller = SpanLabeller(
        coarse_forests.grammar, coarse_forests.supertagger, coarse_forests.filter, own.alpha, own.labels
    )
    templates = dict.fromkeys([*plain.features.templates, *own.templates(settings.model.without)])
    plain.features = FeatureSet(list(templates), tuples=[])
    plain_fields = {field.name: getattr(plain, field.name) for field in fields(plain)}
    model = TransferModel(**plain_fields, labeller=labeller, pos_tagger=pos_tagger)

    batches = [
        _with_latent_labels(batch, labeller.labels(batch.tokens))
        for batch in target_forests.batches(plain.rules, plain.rule_scores, TransferModel.growth)
    ]
    no_rule_scores = np.zeros(len(coarse_forests.grammar.productions), np.float32)
    batches += coarse_forests.batches(rules=None, rule_scores=no_rule_scores)
    return Prepared(model, batches, len(target))


def retagged(sentences: Sequence[Sentence], tagger: PosTagger) -> list[Sentence]:
    """The sentences with the tagger's tags in place of their own."""
    tagged = tagger.tagged([sentence.tokens for sentence in sentences])
    return [replace(each, tags=[tag for _, tag in tokens]) for each, tokens in zip(sentences, tagged, strict=True)]


def _share_tags(target: Sequence[Sentence], coarse: Sequence[Sentence]) -> bool:
    known = {tag for sentence in coarse for tag in sentence.tags}
    tags = [tag for sentence in target for tag in sentence.tags]
    return sum(tag in known for tag in tags) >= _SHARED_TAGS * len(tags)


def _with_latent_labels(batch: TrainingBatch, labels: SpanLabels) -> TrainingBatch:
    return batch._replace(
        gold=with_labels(batch.gold, labels), make_candidates=lambda: with_labels(batch.make_candidates(), labels)
    )
