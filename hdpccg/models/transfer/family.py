"""Transfer as a model family. It learns as the log-linear one does, from more batches."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from hashlib import sha256

from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.settings import Reading
from hdpccg.errors import InputError
from hdpccg.models.family import Job
from hdpccg.models.loglinear.family import forest_cache
from hdpccg.models.loglinear.learner import LogLinearLearner
from hdpccg.models.loglinear.model import LogLinearModel
from hdpccg.models.transfer.model import TransferModel
from hdpccg.models.transfer.preparation import prepare
from hdpccg.models.transfer.pretraining import trained_network
from hdpccg.models.transfer.settings import TransferSettings
from hdpccg.models.treebank_family import TreebankFamily
from hdpccg.runs.model_files import StoredModel
from hdpccg.runs.provenance import Provenance, without_later_settings
from hdpccg.runs.status import status
from hdpccg.supervised.splits import Splits
from hdpccg.supervised.treebank import random_sample

log = logging.getLogger(__name__)


@dataclass
class TransferData(Splits):
    """The target treebank's splits, and the coarse trees."""

    coarse: list[Sentence]

    def digest(self) -> str:
        coarse = ((each.words, each.tags, each.phrases) for each in self.coarse)
        return sha256(repr([super().digest(), *coarse]).encode()).hexdigest()


class TransferFamily(TreebankFamily[TransferSettings, TransferData]):
    """`experiment=transfer`."""

    name = TransferModel.family
    settings = TransferSettings
    model_class = TransferModel
    shares_work = True

    def resumed_settings(self, settings: TransferSettings, checkpoint: StoredModel) -> TransferSettings:
        return without_later_settings(settings, checkpoint)

    def read(self, settings: TransferSettings) -> TransferData:
        splits = Splits.load(settings.data, settings.seed)
        with status("Reading the coarse treebank"):
            return TransferData(splits.train, splits.held_out, splits.tagged, _coarse_trees(settings, splits))

    def provenance(self, settings: TransferSettings, data: TransferData) -> Provenance:
        """With no coarse trees, the model is a plain log-linear one, and is stored as such."""
        return Provenance.of(self.name if data.coarse else LogLinearModel.family, settings, data.digest())

    def learner(self, settings: TransferSettings, data: TransferData, job: Job) -> LogLinearLearner:
        cache = forest_cache(settings, job)
        with status("Training the taggers"):
            prepared = prepare(data.train, data.tagged, data.coarse, settings, cache)
        model = prepared.model
        if isinstance(model, TransferModel) and settings.transfer.network:
            model.network = trained_network(model, data.train, data.coarse, settings, job, cache)
            model.network_weight = settings.transfer.network
        with status("Building the forests"):
            return LogLinearLearner(prepared, settings, job)


def _coarse_trees(settings: TransferSettings, splits: Splits) -> list[Sentence]:
    data = settings.data
    if data.coarse is None or data.max_coarse == 0:
        log.info("There are no coarse trees (data.coarse=PATH), so this is the plain log-linear model.")
        return []
    given = list(read_sentences(data.coarse, Reading(encoding=data.encoding), needs_tags=False))
    for sentence in given:
        if len(sentence.words) > 1 and not sentence.phrases:
            raise sentence.error(0, "data.coarse needs Penn-style trees, and this sentence has no labelled phrase")
    held_out = {letters_of(sentence) for sentences in splits.held_out.values() for sentence in sentences}
    longest = min(data.max_length, data.max_coarse_length)
    usable = [each for each in given if len(each.words) <= longest and letters_of(each) not in held_out]
    if not usable:
        raise InputError(f"none of the {len(given):,} coarse trees is within {longest} words and not held out")
    chosen = random_sample(usable, data.max_coarse, settings.seed)
    unusable = len(given) - len(usable)
    log.info(f"Coarse data: {len(chosen):,} trees. {unusable:,} are too long, or are held-out sentences.")
    return chosen


def letters_of(sentence: Sentence) -> str:
    """What stays the same of a sentence however it is tokenised."""
    return "".join(filter(str.isalnum, "".join(sentence.words).lower()))
