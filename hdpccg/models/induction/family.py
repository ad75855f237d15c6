"""The inducers as a model family."""

from __future__ import annotations

from collections.abc import Sequence
from hashlib import sha256

from hdpccg.chart.engine import Engine
from hdpccg.corpus.text_sample import WrittenSentence
from hdpccg.errors import InputError
from hdpccg.evaluation.tables import attachment_table
from hdpccg.models.family import Assessment, Family, FinishedRun, Job
from hdpccg.models.induction import storage
from hdpccg.models.induction.accuracy import corpus_accuracy
from hdpccg.models.induction.data import InductionData
from hdpccg.models.induction.decoding import InducedDecoder
from hdpccg.models.induction.earlier_preset import as_the_run_had_them
from hdpccg.models.induction.learner import InductionLearner
from hdpccg.models.induction.settings import InductionSettings
from hdpccg.report.views import InducedView
from hdpccg.runs.model_files import StoredModel
from hdpccg.runs.provenance import Provenance
from hdpccg.runs.status import status
from hdpccg.text_tables import table

_SHOWN_CATEGORIES = 4
_LEAST_SHOWN_SHARE = 0.03


class InducedFamily(Family[InductionSettings, InductionData, InducedDecoder]):
    """`experiment=universal` and `experiment=paper`."""

    name = storage.FAMILY
    settings = InductionSettings
    shares_work = True

    def resumed_settings(self, settings: InductionSettings, checkpoint: StoredModel) -> InductionSettings:
        return as_the_run_had_them(settings, checkpoint.progress["settings"])

    def read(self, settings: InductionSettings) -> InductionData:
        return InductionData.load(settings)

    def provenance(self, settings: InductionSettings, data: InductionData) -> Provenance:
        """The seed lexicon counts by what it says, and not by where its file lies."""
        seed_lexicon = None
        if data.seeds:
            lines = (f"{entry.subject_and_action} {' '.join(map(str, entry.categories))}" for entry in data.seeds)
            seed_lexicon = f"a file with the hash {sha256(' '.join(lines).encode()).hexdigest()[:12]}"
        overrides = {"data.max_length": settings.data.max_length, "grammar.seed_lexicon": seed_lexicon}
        return Provenance.of(self.name, settings, data.digest(), overrides)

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
        text = f"\nLearned lexicon (each category's share of the tag's tokens)\n{_lexicon_table(decoder)}"
        for name, scores in (("training", accuracy), ("held-out", dev_accuracy)):
            if scores:
                text += f"\nAttachment accuracy on the {name} sentences (their trees were not used in training)\n"
                text += attachment_table(scores)
        results = {"accuracy": accuracy, "dev_accuracy": dev_accuracy, "examples": data.train.summary.examples}
        return Assessment(results, text)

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


def _lexicon_table(decoder: InducedDecoder) -> str:
    rows = []
    for tag, shares in decoder.lexicon().items():
        main = [f"{share:>4.0%} {name}" for name, share in shares[:_SHOWN_CATEGORIES] if share >= _LEAST_SHOWN_SHARE]
        rows.append([tag, *main, *[""] * (_SHOWN_CATEGORIES - len(main))])
    return table(rows, left_aligned=1 + _SHOWN_CATEGORIES)
