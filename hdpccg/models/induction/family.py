"""The inducers as a model family."""

from __future__ import annotations

from collections.abc import Sequence

from hdpccg.chart.engine import Engine
from hdpccg.corpus.text_sample import WrittenSentence
from hdpccg.errors import InputError
from hdpccg.models.family import Assessment, Family, FinishedRun, Job
from hdpccg.models.induction import storage
from hdpccg.models.induction.accuracy import corpus_accuracy
from hdpccg.models.induction.assessment import assessment_of
from hdpccg.models.induction.data import InductionData
from hdpccg.models.induction.decoding import InducedDecoder
from hdpccg.models.induction.earlier_preset import as_the_run_had_them
from hdpccg.models.induction.learner import InductionLearner
from hdpccg.models.induction.settings import InductionSettings
from hdpccg.report.views import InducedView
from hdpccg.runs.model_files import StoredModel
from hdpccg.runs.provenance import Provenance
from hdpccg.runs.status import status


class InducedFamily(Family[InductionSettings, InductionData, InducedDecoder]):
    """`experiment=universal` and `experiment=paper`."""

    name = storage.FAMILY
    settings = InductionSettings
    shares_work = True

    def resumed_settings(self, settings: InductionSettings, checkpoint: StoredModel) -> InductionSettings:
        return as_the_run_had_them(settings, checkpoint.progress["settings"])

    def read(self, settings: InductionSettings) -> InductionData:
        for key in ("raw", "trees", "word_list"):
            if getattr(settings.data, key) is not None:
                raise InputError(f"data.{key} needs experiment=refined; this experiment learns from tagged text alone")
        return InductionData.load(settings)

    def provenance(self, settings: InductionSettings, data: InductionData) -> Provenance:
        return Provenance.of(self.name, settings, data.digest(), data.binding_settings(settings))

    def learner(self, settings: InductionSettings, data: InductionData, job: Job) -> InductionLearner:
        # The learner is given the text alone. Any gold trees stay behind in `data`, for `assess`.
        held_out = None if data.dev is None else data.dev.sequences
        with status("Inducing categories"):
            return InductionLearner(data.train.sequences, settings, job, data.seeds, held_out)

    def decoder(self, stored: StoredModel, engine: Engine, beam: float) -> InducedDecoder:
        if beam != 1:
            raise InputError(f"beam={beam} means nothing to an induced model, whose parser is exact")
        return InducedDecoder(storage.from_stored(stored), engine)

    def written_text(self, data: InductionData) -> Sequence[WrittenSentence]:
        return data.train.written_text()

    def assess(self, decoder: InducedDecoder, data: InductionData) -> Assessment:
        with status("Parsing the sentences that have trees"):
            accuracy = corpus_accuracy(decoder, data.train)
            dev_accuracy = corpus_accuracy(decoder, data.dev) if data.dev else {}
        return assessment_of(decoder.lexicon(), accuracy, dev_accuracy, data.train.summary.examples)

    def report(self, decoder: InducedDecoder, run: FinishedRun) -> InducedView:
        model = decoder.model
        return InducedView(
            run.name,
            run.metrics,
            run.pictures(decoder),
            tagset=model.vocabulary.tagset,
            counts=model.category_counts(),
            rules=len(model.grammar.rules),
            results=run.results,
        )
