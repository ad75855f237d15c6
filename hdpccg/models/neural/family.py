"""The neural parser as a family."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from hdpccg.chart.engine import Engine
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.settings import TagColumn
from hdpccg.decoding.parse import parsed_sentence
from hdpccg.evaluation.dependency_trees import score_dependency_trees
from hdpccg.evaluation.derivations import Comparison
from hdpccg.front_end.model import FrontEnd
from hdpccg.models.family import Job
from hdpccg.models.neural.data import NeuralData, learn_front_end
from hdpccg.models.neural.decoding import NeuralDecoder
from hdpccg.models.neural.learner import NeuralLearner
from hdpccg.models.neural.model import NeuralModel
from hdpccg.models.neural.settings import NeuralSettings
from hdpccg.models.treebank_family import TreebankFamily
from hdpccg.neural.pretrained import check_transformers
from hdpccg.runs.model_files import StoredModel
from hdpccg.runs.provenance import Provenance
from hdpccg.supervised.decoding import TreebankDecoder


class NeuralFamily(TreebankFamily[NeuralSettings, NeuralData]):
    """`experiment=neural`."""

    name = NeuralModel.family
    settings = NeuralSettings
    shares_work = True
    gains_from_a_gpu = True

    def read(self, settings: NeuralSettings) -> NeuralData:
        if settings.model.encoder is not None:
            check_transformers()
        return NeuralData.read(settings)

    def provenance(self, settings: NeuralSettings, data: NeuralData) -> Provenance:
        provenance = super().provenance(settings, data)
        del provenance.settings["training.mixed_precision"]  # like the device, it changes only the rounding
        return provenance

    def learner(self, settings: NeuralSettings, data: NeuralData, job: Job) -> NeuralLearner:
        return NeuralLearner(data, settings, job)

    def decoder(self, stored: StoredModel, engine: Engine, beam: float) -> NeuralDecoder:
        return NeuralDecoder(NeuralModel.from_stored(stored), engine, beam)

    def front_end(self, settings: NeuralSettings, data: NeuralData, decoder: TreebankDecoder) -> FrontEnd:
        return data.front_end or learn_front_end(data, settings.seed)

    def scores(self, decoder: TreebankDecoder, split: str, gold: Sequence[Sentence]) -> Iterator[tuple[str, Any]]:
        """A model that reads tags is scored both with the treebank's and with its own."""
        yield split, _report(decoder, gold, given=gold)
        if decoder.tags() and any(sentence.is_tagged for sentence in gold):
            yield f"untagged {split}", _report(decoder, gold, given=[sentence.words for sentence in gold])


def _report(decoder: TreebankDecoder, gold: Sequence[Sentence], given: Any) -> dict[str, Any]:
    predicted = list(map(parsed_sentence, decoder.parse(given)))
    report = Comparison.of(gold, predicted, max_length=None, punctuation=False).report()
    if all(sentence.tree() is not None for sentence in gold):
        trees = score_dependency_trees(iter(gold), iter(predicted), None, TagColumn.auto, None, punctuation=True)
        report |= {key: each["f1"] for key, each in trees["conll18"].items() if key in ("tags", "uas", "las")}
    return report
