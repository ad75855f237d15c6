"""The refined model as a family."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from hdpccg.chart.engine import Engine
from hdpccg.corpus.sentence import without_punctuation
from hdpccg.corpus.text_sample import WrittenSentence
from hdpccg.errors import InputError
from hdpccg.evaluation.attachment import Attachment
from hdpccg.front_end.model import FrontEnd
from hdpccg.models.family import Assessment, Family, FinishedRun, Job
from hdpccg.models.induction.assessment import assessment_of
from hdpccg.models.refined.data import RefinedData
from hdpccg.models.refined.decoding import RefinedDecoder
from hdpccg.models.refined.learner import RefinedLearner
from hdpccg.models.refined.loading import load_data
from hdpccg.models.refined.model import FAMILY, RefinedModel
from hdpccg.models.refined.settings import RefinedSettings
from hdpccg.models.refined.trees import AnnotatedTree
from hdpccg.report.views import InducedView
from hdpccg.runs.model_files import StoredModel
from hdpccg.runs.provenance import Provenance
from hdpccg.runs.status import status


class RefinedFamily(Family[RefinedSettings, RefinedData, RefinedDecoder]):
    """`experiment=refined`."""

    name = FAMILY
    settings = RefinedSettings
    shares_work = True

    def read(self, settings: RefinedSettings) -> RefinedData:
        return load_data(settings)

    def provenance(self, settings: RefinedSettings, data: RefinedData) -> Provenance:
        provenance = Provenance.of(self.name, settings, data.digest(), data.induction.binding_settings(settings))
        del provenance.settings["network.mixed_precision"]  # like the device, it changes only the rounding
        return provenance

    def learner(self, settings: RefinedSettings, data: RefinedData, job: Job) -> RefinedLearner:
        # Any trees of `data.train` and `data.dev` stay behind in `data`, for `assess`.
        return RefinedLearner(data.corpus, settings, job)

    def decoder(self, stored: StoredModel, engine: Engine, beam: float) -> RefinedDecoder:
        if beam != 1:
            raise InputError(f"beam={beam} means nothing to a refined model, whose parser is exact")
        return RefinedDecoder(RefinedModel.from_stored(stored), engine, dict(stored.progress["lexicon"]))

    def written_text(self, data: RefinedData) -> Sequence[WrittenSentence]:
        return data.induction.train.written_text()

    def front_end(self, settings: RefinedSettings, data: RefinedData, decoder: RefinedDecoder) -> FrontEnd | None:
        return data.front_end or super().front_end(settings, data, decoder)

    def assess(self, decoder: RefinedDecoder, data: RefinedData) -> Assessment:
        with status("Parsing the sentences that have trees"):
            accuracy = _accuracy(decoder, data.scored)
            dev_accuracy = _accuracy(decoder, data.dev)
        return assessment_of(decoder.lexicon(), accuracy, dev_accuracy, data.induction.train.summary.examples)

    def report(self, decoder: RefinedDecoder, run: FinishedRun) -> InducedView:
        return InducedView(
            run.name,
            run.metrics,
            run.pictures(decoder),
            tagset=decoder.accepted_tags(),
            counts=decoder.category_counts,
            rules=None,
            results=run.results,
        )


def _accuracy(decoder: RefinedDecoder, trees: Sequence[AnnotatedTree]) -> dict[str, Any]:
    """`Attachment.report` over whole trees, without their punctuation."""
    tagset = decoder.accepted_tags()
    gold: list[int] = []
    predicted: list[int] = []
    tags: list[str] = []
    lengths = []
    (analyses,) = decoder.analyse([tree.tokens for tree in trees], nbest=1, confidences=False)
    for number, tree in enumerate(trees):
        is_word = [not tagset.is_punctuation(tag) for _, tag in tree.tokens]
        if any(is_word):
            gold += without_punctuation([head or 0 for head in tree.heads], is_word)
            predicted += without_punctuation(analyses.heads(number), is_word)
            tags += (tag for _, tag in compress(tree.tokens, is_word))
            lengths.append(sum(is_word))
    attachment = Attachment()
    if lengths:
        names, numbers = np.unique(tags, return_inverse=True)
        attachment.add(np.array(gold), np.array(predicted), np.array(lengths), numbers, names.tolist())
    return attachment.report()
