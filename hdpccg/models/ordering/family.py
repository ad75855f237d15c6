"""The word orderer as a model family. It runs on the CPU, and its online updates are shared by threads alone."""

from __future__ import annotations

from hdpccg.chart.engine import Engine
from hdpccg.corpus.reconstructed import with_derivations
from hdpccg.corpus.sentence import Sentence
from hdpccg.evaluation.bleu import bleu
from hdpccg.models.family import Assessment, Family, FinishedRun, Job
from hdpccg.models.ordering.bags import bag_of
from hdpccg.models.ordering.decoding import OrderingDecoder
from hdpccg.models.ordering.learner import OrderingLearner
from hdpccg.models.ordering.model import OrderingModel
from hdpccg.models.ordering.settings import Constraints, OrderingSettings
from hdpccg.models.ordering.treebank import OrderingData
from hdpccg.report.views import TableView
from hdpccg.runs.model_files import StoredModel
from hdpccg.runs.provenance import without_later_settings
from hdpccg.runs.status import status
from hdpccg.text_tables import table


class OrderingFamily(Family[OrderingSettings, OrderingData, OrderingDecoder]):
    """`experiment=ordering`."""

    name = OrderingModel.family
    settings = OrderingSettings
    task = "order"
    gains_from_a_gpu = False

    def resumed_settings(self, settings: OrderingSettings, checkpoint: StoredModel) -> OrderingSettings:
        return without_later_settings(settings, checkpoint)

    def read(self, settings: OrderingSettings) -> OrderingData:
        with status("Reading the treebank"):
            return OrderingData.load(settings)

    def learner(self, settings: OrderingSettings, data: OrderingData, job: Job) -> OrderingLearner:
        with status("Reading off the grammar"):
            return OrderingLearner(data.train, data.is_ccg, settings, job, data.prose)

    def decoder(self, stored: StoredModel, engine: Engine, beam: float) -> OrderingDecoder:
        return OrderingDecoder(OrderingModel.from_stored(stored))

    def assess(self, decoder: OrderingDecoder, data: OrderingData) -> Assessment:
        with status("Ordering the held-out sentences"):
            scores = {name: _bleu_scores(decoder, split, data.constraints) for name, split in data.held_out.items()}
        return Assessment({"scores": scores}, table(_score_rows(scores), left_aligned=2) if scores else "")

    def report(self, decoder: OrderingDecoder, run: FinishedRun) -> TableView:
        model = decoder.model
        facts = {"model": "CCG orderer" if model.grammar.rules.is_ccg else "dependency orderer"}
        if run.metrics:
            facts["trees"] = f"{run.metrics[-1]['sentences']:,}"
        facts["lexical entries"] = f"{len(model.lexicon.entries):,}"
        scores = run.results.get("scores")
        tables = {"On the held-out sentences": _score_rows(scores)} if scores else {}
        # Its metrics hold a loss and no likelihood, so there is no curve to draw.
        return TableView(run.name, metrics=[], pictures=[], facts=facts, lexicon={}, tables=tables)


def _bleu_scores(decoder: OrderingDecoder, sentences: list[Sentence], kinds: list[Constraints]) -> dict[str, float]:
    references = [" ".join(sentence.words) for sentence in sentences]
    sentences = list(with_derivations(sentences))
    has_trees = all(sentence.derivation or sentence.tree() for sentence in sentences)
    scores = {}
    for constraints in kinds:
        if has_trees or constraints is not Constraints.tree:
            orderings = decoder.order([bag_of(sentence, constraints, inflects=False) for sentence in sentences])
            scores[f"bleu_{constraints}"] = bleu(list(map(str, orderings)), references)["bleu"]
    return scores


def _score_rows(scores: dict[str, dict[str, float]]) -> list[list[str]]:
    rows = [["sentences", "constraints", "BLEU"]]
    for split, own in scores.items():
        rows += [[split, key.removeprefix("bleu_"), f"{score:.1f}"] for key, score in own.items()]
    return rows
