"""What a model family provides, and what it gets in return.

A family supplies five things: its settings, a `Learner`, a stored form, a decoder and a report. Everything else is
written once, for all of them: the commands, `hdpccg.train`, presets and sweeps, checkpoints, resuming, metrics,
stopping, process groups, and the file formats. docs/extending.md builds a small family from nothing.

The training loop (`training/loop.py`) calls a family in this order:

    data = family.read(settings)
    learner = family.learner(settings, data, job)
    state = learner.resumed(checkpoint) if checkpoint else learner.initial_state()
    while not learner.is_finished(state):
        state, metrics = learner.iterate(state)
    stored = learner.stored(state)
    results = family.assess(family.decoder(stored, engine, 1.0), data)
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Generic, Literal, NamedTuple, Protocol, TypeAlias, TypeVar

import torch

from hdpccg.chart.engine import Engine
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.settings import Reading
from hdpccg.corpus.text_sample import WrittenSentence
from hdpccg.corpus.writers.svg import Picture
from hdpccg.decoding.decoder import Decoder
from hdpccg.decoding.parse import picture_of
from hdpccg.front_end.model import FrontEnd
from hdpccg.report.views import RunView, TableView
from hdpccg.runs.model_files import StoredModel
from hdpccg.runs.processes import ProcessGroup
from hdpccg.runs.provenance import Provenance
from hdpccg.runs.settings import RunSettings
from hdpccg.runs.signals import Stopped
from hdpccg.runs.status import status

Metrics: TypeAlias = dict[str, Any]
"""Numbers by name, for a line of `metrics.jsonl`."""


class TrainingData(Protocol):
    """Whatever a family reads. The loop only needs to tell one corpus from another."""

    def digest(self) -> str:
        """A hash of what the learner will see. Checkpoints store it, so it must not change between releases."""


Settings = TypeVar("Settings", bound=RunSettings)
Data = TypeVar("Data", bound=TrainingData)
State = TypeVar("State")
AnyDecoder = TypeVar("AnyDecoder")


def _never() -> bool:
    return False


@dataclass(frozen=True)
class Job:
    """Where a learner runs."""

    engine: Engine
    """The device, the chart's back end and the memory budget."""
    group: ProcessGroup = field(default_factory=ProcessGroup)
    should_stop: Callable[[], bool] = _never
    """Whether this process has been asked to stop. A long iteration should look between its batches."""
    scratch: Path | None = None
    """A folder for files that make resuming quicker. It is removed when training ends. None if there is no run_dir."""

    def stop_if_asked(self) -> None:
        """Raise `Stopped` in every process if any has been asked to stop. All must call this together."""
        is_asked = self.should_stop()
        if self.group.size > 1:
            is_asked = bool(self.group.sum(torch.tensor([float(is_asked)], device=self.engine.device)))
        if is_asked:
            raise Stopped


class Learner(ABC, Generic[State]):
    """Learning as a function from one state to the next.

    A state holds all that the next iteration depends on, and is never changed in place. So the loop can save the last
    whole state whenever it has to, and a resumed run ends exactly where an unbroken one does.
    """

    checkpoint_seconds: float = 0.0
    """The least time between two checkpoints."""

    @abstractmethod
    def initial_state(self) -> State:
        """The state before the first iteration."""

    @abstractmethod
    def iterate(self, state: State) -> tuple[State, Metrics]:
        """The next state, and the iteration's metrics: at least its `log_likelihood` and the number of `sentences`."""

    @abstractmethod
    def is_finished(self, state: State) -> bool:
        """Whether training has converged or used up its iterations. All processes must agree."""

    @abstractmethod
    def stored(self, state: State) -> StoredModel | None:
        """The state as a checkpoint, which is also the model that users load. None if there is no model yet."""

    @abstractmethod
    def resumed(self, checkpoint: StoredModel) -> State:
        """The inverse of `stored`."""

    def held_out_metrics(self, state: State) -> Metrics:
        """More metrics for an iteration, whose time does not count as training."""
        return {}

    def describe(self, metrics: Metrics) -> str:
        """An iteration's metrics, for its line of the log."""
        held_out = f"  held-out {metrics['dev_log_likelihood']:,.2f}" if "dev_log_likelihood" in metrics else ""
        return f"log-likelihood {metrics['log_likelihood']:,.2f}{held_out}"

    def summary(self, state: State) -> Metrics:
        """Figures about the finished training, for `results.json`."""
        return {}


class Assessment(NamedTuple):
    """How good a finished model is."""

    results: dict[str, Any]
    """For `results.json`. `hdpccg summarize` shows its `scores`, and the report draws its `examples`."""
    text: str = ""
    """For the command to print."""


class FinishedRun(NamedTuple):
    """What `hdpccg report` knows about a run, apart from its model."""

    name: str
    metrics: Sequence[Metrics]
    results: dict[str, Any]
    sentences: Sequence[Sentence]
    """Those that the user asked to see drawn, if any."""
    reading: Reading

    def pictures(self, decoder: Decoder) -> list[Picture]:
        """The parses of the user's sentences, or else of the examples that training kept."""
        if self.sentences:
            examples = list(map(decoder.token_reader(self.sentences, self.reading), self.sentences))
        else:
            examples = self.results.get("examples", [])
        return list(map(picture_of, decoder.parse(examples)))


class Family(ABC, Generic[Settings, Data, AnyDecoder]):
    """One kind of model. An instance has no state: it only ties the family's parts together."""

    name: ClassVar[str]
    """Its key in the registry, in presets and in stored models."""
    settings: ClassVar[type[RunSettings]]
    """The dataclass whose fields are its config keys."""
    task: ClassVar[Literal["parse", "order"]] = "parse"
    """The command that uses its models. For `parse`, its decoder must be a `Decoder`."""
    shares_work: ClassVar[bool] = False
    """Whether its learner divides the work among a job's processes. If not, the first does it all."""
    gains_from_a_gpu: ClassVar[bool] = True

    def device_for(self, device: str | torch.device, backend: str) -> str | torch.device:
        """The user's `device=`, or the CPU where that is `auto` and a GPU would not help."""
        return "cpu" if device == "auto" and backend != "triton" and not self.gains_from_a_gpu else device

    def resumed_settings(self, settings: Settings, checkpoint: StoredModel) -> Settings:
        """The settings to go on from one of its checkpoints with. Only a family whose preset has changed needs this."""
        return settings

    @abstractmethod
    def read(self, settings: Settings) -> Data:
        """Load what `settings.data` names. Nothing has been written yet, so this is the place to refuse bad input."""

    def provenance(self, settings: Settings, data: Data) -> Provenance:
        """What a checkpoint must share with this run to be resumed by it."""
        return Provenance.of(self.name, settings, data.digest())

    @abstractmethod
    def learner(self, settings: Settings, data: Data, job: Job) -> Learner[Any]:
        """Prepare for training. This may take long: it comes after the check that a run can be resumed."""

    @abstractmethod
    def decoder(self, stored: StoredModel, engine: Engine, beam: float) -> AnyDecoder:
        """Open a stored model. `beam` is the user's factor on the width of the search, and is usually 1."""

    def written_text(self, data: Data) -> Sequence[WrittenSentence]:
        """Training sentences, with the tags that the model reads. If there are any, it gets a front end for prose."""
        return ()

    def front_end(self, settings: Settings, data: Data, decoder: AnyDecoder) -> FrontEnd | None:
        """What reads prose for the finished model. A family that needed one in training can give that one."""
        if not (text := self.written_text(data)):
            return None
        assert isinstance(decoder, Decoder), "only a parser reads prose"
        with status("Learning to split and tag prose"):
            return FrontEnd.train(text, decoder.needs_tags(), settings.seed)

    def assess(self, decoder: AnyDecoder, data: Data) -> Assessment:
        """Score the finished model on whatever held-out data was given."""
        return Assessment({})

    def report(self, decoder: AnyDecoder, run: FinishedRun) -> RunView:
        """What `hdpccg report` shows. By default it is a parser's lexicon, its training curve and some parses."""
        assert isinstance(decoder, Decoder), "a family that does not parse needs a report of its own"
        return TableView(run.name, run.metrics, run.pictures(decoder), {"model": self.name}, decoder.lexicon(), {})
