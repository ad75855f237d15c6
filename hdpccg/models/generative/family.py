"""The generative models as a family. Training is one pass of counting, and so one iteration."""

from __future__ import annotations

from typing import NamedTuple

from hdpccg.models.family import Job, Learner, Metrics
from hdpccg.models.generative.model import GenerativeModel
from hdpccg.models.generative.settings import GenerativeSettings
from hdpccg.models.treebank_family import TreebankFamily
from hdpccg.runs.model_files import StoredModel
from hdpccg.supervised.splits import Splits


class State(NamedTuple):
    """Before the counting there is no model, and after it there is nothing more to do."""

    stored: StoredModel | None = None


class GenerativeLearner(Learner[State]):
    """Counts the events of the training trees."""

    def __init__(self, splits: Splits, settings: GenerativeSettings) -> None:
        self._splits = splits
        self._settings = settings

    def initial_state(self) -> State:
        return State()

    def iterate(self, state: State) -> tuple[State, Metrics]:
        model = GenerativeModel.train(self._splits.train, self._splits.tagged, self._settings)
        metrics = {"log_likelihood": model.training_log_likelihood(), "sentences": len(self._splits.train)}
        return State(model.stored({"state": {"iteration": 1, **metrics}})), metrics

    def is_finished(self, state: State) -> bool:
        return state.stored is not None

    def stored(self, state: State) -> StoredModel | None:
        return state.stored

    def resumed(self, checkpoint: StoredModel) -> State:
        return State(checkpoint)

    def summary(self, state: State) -> Metrics:
        return {} if state.stored is None else dict(state.stored.progress["state"])


class GenerativeFamily(TreebankFamily[GenerativeSettings, Splits]):
    """`experiment=generative`."""

    name = GenerativeModel.family
    settings = GenerativeSettings
    model_class = GenerativeModel

    def read(self, settings: GenerativeSettings) -> Splits:
        splits = Splits.load(settings.data, settings.seed)
        first = splits.train[0]
        if first.formalism != "ccg":
            cause = f"the generative models are CCG's, and this tree is {first.formalism.upper()}"
            raise first.error(0, f"{cause}; use experiment=loglinear")
        return splits

    def learner(self, settings: GenerativeSettings, data: Splits, job: Job) -> GenerativeLearner:
        return GenerativeLearner(data, settings)
