"""The joint model. It is trained as any log-linear one is, on joint forests and on the coarse treebank's own."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar

import numpy as np

from hdpccg.corpus.documents import Tokens
from hdpccg.corpus.sentence import BLANK, Phrase, Sentence
from hdpccg.forest.compiled import Ints
from hdpccg.forest.forest import Forest
from hdpccg.loglinear import model as loglinear
from hdpccg.loglinear.features import FeatureSet
from hdpccg.loglinear.model import LogLinearModel
from hdpccg.loglinear.shelf import Shelf
from hdpccg.loglinear.training_forests import Batch, TrainingForests, entries_by_word, tokens_of
from hdpccg.loglinear.words import Text, Words
from hdpccg.runs.model_files import StoredModel
from hdpccg.supervised.adapter import Formalism
from hdpccg.supervised.model import Profile, Scored
from hdpccg.supervised.settings import Attempt
from hdpccg.transfer.binarisation import Binariser, unbinarised
from hdpccg.transfer.habits import Habits
from hdpccg.transfer.joint import SpanLabels, with_labels
from hdpccg.transfer.labeller import Labeller, coarse_attempt
from hdpccg.transfer.pos_tagger import PosTagger
from hdpccg.transfer.roles import WordsWithRoles
from hdpccg.transfer.settings import TransferSettings

_GROWTH = 3.0  # about how many joint edges a target edge becomes
_SHARED_TAGS = 0.85

log = logging.getLogger(__name__)


@dataclass
class TransferModel(LogLinearModel):
    labeller: Labeller
    pos_tagger: PosTagger | None

    family: ClassVar[str] = "transfer"
    growth: ClassVar[float] = _GROWTH
    words_class: ClassVar[type[Words]] = WordsWithRoles

    def candidates(self, text: Text, attempt: Attempt) -> Forest:
        return with_labels(super().candidates(text, attempt), self.labeller.labels(text))

    def scored_forest(self, sentences: Sequence[Tokens], attempt: Attempt) -> Scored:
        return super().scored_forest(self.pos_tagger.tagged(sentences) if self.pos_tagger else sentences, attempt)

    def phrases(self, spans: Ints, tokens: Tokens) -> list[Phrase]:
        named = [(start, stop, self.labeller.grammar.symbols[label]) for start, stop, label in spans.tolist()]
        return unbinarised(named, [tag != BLANK for _, tag in tokens])

    def value_names(self) -> dict[str, Sequence[str]]:
        return super().value_names() | {"CFG": self.labeller.grammar.symbols}

    def tables(self) -> dict[str, list[list[str]]]:
        templates = enumerate(self.features.templates)
        joint = [at for at, template in templates if template.uses("CFG") and template.uses("RULE", "SYM", "LE")]
        return {"Heaviest joint features": self.heaviest(joint)} | super().tables()

    def parts(self) -> list[tuple[dict[str, Any], dict[str, Any]]]:
        return super().parts() + [part.stored() for part in (self.labeller, self.pos_tagger) if part]

    @classmethod
    def from_stored(cls, stored: StoredModel, *more: Any) -> TransferModel:
        parts = stored.description, stored.tensors
        return super().from_stored(stored, Labeller.from_stored(*parts), PosTagger.from_stored(*parts))


class _CFG(Formalism):
    def entry_classes(self, entry: str) -> tuple[str, str]:
        phrases, _, tag = entry.rpartition("+")
        return phrases, tag


def prepared(
    target: Sequence[Sentence], tagged: bool, coarse: Sequence[Sentence], settings: TransferSettings, shelf: Shelf
) -> tuple[LogLinearModel, list[Batch]]:
    """A model with no features yet, and the batches of both treebanks. With no coarse trees, it is the plain one."""
    if not coarse:
        return loglinear.prepared(target, tagged, settings, shelf)
    own, profile, pos_tagger = settings.transfer, Profile.of(target, tagged), None
    known, tags = {tag for each in coarse for tag in each.tags}, [tag for each in target for tag in each.tags]
    if not tagged or sum(tag in known for tag in tags) < _SHARED_TAGS * len(tags):
        log.info("The target trees lack the coarse trees' tags, so a tagger is trained on the coarse trees.")
        profile, pos_tagger = Profile.of(target, False), PosTagger.train(tokens_of(coarse), settings.seed)
        retagged = zip(target, pos_tagger.tagged(tokens_of(target)), strict=True)
        target = [replace(sentence, tags=[tag for _, tag in tokens]) for sentence, tokens in retagged]
    habits = Habits((each.derivation, each.tags) for each in target if each.derivation)
    coarse = list(map(Binariser(habits, own.binarisation).binarised, coarse))
    words = Words.of(tokens_of([*target, *coarse]), entries_by_word(target), tagged=True)
    with_roles = WordsWithRoles.trained(words, coarse, settings.seed)
    plain, target_forests = loglinear.untrained(target, profile, with_roles, settings, shelf)
    attempt = coarse_attempt(own.alpha, own.edges_per_word)
    forests = TrainingForests(
        coarse, _CFG(), words, settings.supertagger, settings.search.beta, attempt, settings.seed, shelf
    )
    labeller = Labeller(forests.grammar, forests.tagger, forests.filter, own.alpha, own.labels)
    templates = dict.fromkeys([*plain.features.templates, *own.templates(settings.model.without)])
    plain.features = FeatureSet(list(templates), [])
    batches = [
        _joint(batch, labeller.labels(batch.text))
        for batch in target_forests.batches(plain.rules, plain.rule_scores, _GROWTH)
    ]
    parts = {field.name: getattr(plain, field.name) for field in fields(plain)}
    batches += forests.batches(None, np.zeros(len(forests.grammar.productions), np.float32))
    return TransferModel(**parts, labeller=labeller, pos_tagger=pos_tagger), batches


def _joint(batch: Batch, labels: SpanLabels) -> Batch:
    return batch._replace(gold=with_labels(batch.gold, labels), all=lambda: with_labels(batch.all(), labels))
