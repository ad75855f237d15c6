"""What the families that parse on forests have in common: how they read, decode, are scored and are shown."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, TypeVar

from hdpccg.chart.engine import Engine
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.text_sample import TextSample, WrittenSentence
from hdpccg.decoding.parse import parsed_sentence
from hdpccg.evaluation.derivations import Comparison
from hdpccg.evaluation.tables import measure_rows, measures_table
from hdpccg.models.family import Assessment, Family, FinishedRun
from hdpccg.report.views import TableView
from hdpccg.runs.model_files import StoredModel
from hdpccg.runs.status import status
from hdpccg.supervised.decoding import ForestDecoder, TreebankDecoder
from hdpccg.supervised.model import ForestModel
from hdpccg.supervised.settings import TreebankRunSettings
from hdpccg.supervised.splits import Splits

Settings = TypeVar("Settings", bound=TreebankRunSettings)
Data = TypeVar("Data", bound=Splits)

_EXAMPLES = 4
_EXAMPLE_LENGTHS = range(5, 12)  # long enough to show something, and short enough to draw

log = logging.getLogger(__name__)


class TreebankFamily(Family[Settings, Data, TreebankDecoder]):
    """A subclass names its `model_class` or has a `decoder` of its own, and adds `read` and `learner`."""

    model_class: ClassVar[type[ForestModel]]
    # Forests are built on the CPU, and inference on them is thousands of operations, each too small for a GPU.
    gains_from_a_gpu = False

    def decoder(self, stored: StoredModel, engine: Engine, beam: float) -> TreebankDecoder:
        return ForestDecoder(self.model_class.from_stored(stored), engine.device, engine.budget >> 20, beam)

    def written_text(self, data: Data) -> Sequence[WrittenSentence]:
        return TextSample.of(data.train).sentences()

    def assess(self, decoder: TreebankDecoder, data: Data) -> Assessment:
        grammar = decoder.model.grammar
        log.info(f"Grammar: {len(grammar.entries):,} lexical categories, {len(grammar.rules):,} rules.")
        scores: dict[str, Any] = {}
        for name, gold in data.held_out.items():
            with status(f"Parsing the {name} sentences"):
                scores.update(self.scores(decoder, name, gold))
        shown = [each for each in data.train if len(each.words) in _EXAMPLE_LENGTHS] or data.train[:1]
        examples = [sentence.tokens for sentence in shown[:_EXAMPLES]]
        text = "".join(f"\nOn the {name} sentences\n{measures_table(report)}" for name, report in scores.items())
        return Assessment({"scores": scores, "examples": examples}, text)

    def scores(self, decoder: TreebankDecoder, split: str, gold: Sequence[Sentence]) -> Iterator[tuple[str, Any]]:
        """The reports on one held-out split, each with its title."""
        parses = decoder.parse([sentence.tokens for sentence in gold])
        yield split, Comparison.of(gold, map(parsed_sentence, parses), max_length=None, punctuation=False).report()

    def report(self, decoder: TreebankDecoder, run: FinishedRun) -> TableView:
        model = decoder.model
        facts = {"model": f"{model.family} {model.summary.formalism.upper()}"}
        if run.metrics:
            facts["trees"] = f"{run.metrics[-1]['sentences']:,}"
        facts["lexical categories"] = f"{len(model.grammar.entries):,}"
        facts["rules"] = f"{len(model.grammar.rules):,}"
        scores = run.results.get("scores", {})
        tables = {f"On the {split} sentences": measure_rows(report) for split, report in scores.items()}
        return TableView(
            run.name, run.metrics, run.pictures(decoder), facts, decoder.lexicon(), tables | model.tables()
        )
