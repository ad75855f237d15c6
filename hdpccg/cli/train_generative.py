"""`hdpccg train experiment=generative`."""

from __future__ import annotations

from hdpccg.chart.engine import Engine
from hdpccg.cli.config import GenerativeConfig
from hdpccg.cli.console import status
from hdpccg.cli.journal import Journal
from hdpccg.cli.treebanks import Splits
from hdpccg.generative.model import GenerativeModel
from hdpccg.generative.settings import GenerativeSettings
from hdpccg.runs.folder import RunFolder
from hdpccg.runs.origin import Origin
from hdpccg.runs.processes import ProcessGroup
from hdpccg.supervised.decoding import ForestDecoder


def train(config: GenerativeConfig, engine: Engine, folder: RunFolder, group: ProcessGroup) -> None:
    """It is one pass of counting. So there is nothing to share among processes, and to resume is to count again."""
    if not group.leads:
        return
    splits = Splits.load(config.data, config.seed)
    if (first := splits.train[0]).formalism != "ccg":
        cause = f"the generative models are CCG's, and this tree is {first.formalism.upper()}"
        raise first.error(0, f"{cause}; use experiment=loglinear")
    origin = Origin.of(GenerativeModel.family, config, GenerativeSettings, splits.digest(), {})
    journal = Journal(folder, config, origin, ProcessGroup())
    journal.checkpoint()
    with status("Counting"):
        model, log_likelihood = GenerativeModel.train(splits.train, splits.tagged, config)
    progress = {"iteration": 1, "log_likelihood": log_likelihood, "sentences": len(splits.train)}
    with journal:
        journal.begin(None)
        journal.record(progress | journal.elapsed(), lambda: model.stored({"state": progress}))
    splits.conclude(ForestDecoder(model, engine.device, config.memory_mb), folder, progress)
