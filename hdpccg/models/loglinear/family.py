"""The log-linear parser as a model family."""

from __future__ import annotations

from pathlib import Path

from hdpccg.disk_cache import DiskCache
from hdpccg.models.family import Job
from hdpccg.models.loglinear.learner import LogLinearLearner
from hdpccg.models.loglinear.model import LogLinearModel
from hdpccg.models.loglinear.preparation import prepare
from hdpccg.models.loglinear.settings import LogLinearSettings
from hdpccg.models.treebank_family import TreebankFamily
from hdpccg.runs.status import status
from hdpccg.supervised.splits import Splits


class LogLinearFamily(TreebankFamily[LogLinearSettings, Splits]):
    """`experiment=loglinear`."""

    name = LogLinearModel.family
    settings = LogLinearSettings
    model_class = LogLinearModel
    shares_work = True

    def read(self, settings: LogLinearSettings) -> Splits:
        return Splits.load(settings.data, settings.seed)

    def learner(self, settings: LogLinearSettings, data: Splits, job: Job) -> LogLinearLearner:
        with status("Training the supertagger"):
            prepared = prepare(data.train, data.tagged, settings, forest_cache(settings, job))
        with status("Building the forests"):
            return LogLinearLearner(prepared, settings, job)


def forest_cache(settings: LogLinearSettings, job: Job) -> DiskCache:
    """Forests stay in `data.cache_dir` for other runs to use. Without it, they are kept only for resuming this one."""
    cache_dir = settings.data.cache_dir
    return DiskCache(Path(cache_dir).expanduser() if cache_dir else job.scratch)
