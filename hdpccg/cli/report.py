"""`hdpccg report`."""

from __future__ import annotations

import logging
import os
from itertools import islice

from hdpccg.chart.engine import Engine
from hdpccg.cli.config import ReportConfig
from hdpccg.corpus.output import write_text
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.sentence import Sentence
from hdpccg.front_end.model import FrontEnd
from hdpccg.models.family import FinishedRun
from hdpccg.models.registry import open_model
from hdpccg.report.views import render
from hdpccg.runs.folder import RESULTS_FILE, find_runs

_MOST_PICTURES = 12

log = logging.getLogger(__name__)


def run(config: ReportConfig) -> None:
    """Ask each run's family for its view, and write them as one page."""
    folders = find_runs(config.checkpoint)
    common_parent = os.path.commonpath([folder.path.resolve().parent for folder in folders])
    sentences: list[Sentence] = []
    # For so few sentences the torch back end is done before the kernels would have compiled.
    engine = Engine.choose("cpu", "torch")
    views = []
    for folder in folders:
        family, stored = open_model(folder.path)
        name = str(folder.path.resolve().relative_to(common_parent))
        front_end = FrontEnd.of(stored)
        if config.input is not None and not sentences:  # all runs show the same ones, so the first splits any prose
            sentences = list(islice(read_sentences(config.input, config.data, False, front_end), _MOST_PICTURES))
        tagged = list(front_end.tagged(sentences))
        finished = FinishedRun(name, folder.metrics(), folder.read_json(RESULTS_FILE), tagged, config.data)
        views.append(family.report(family.decoder(stored, engine, 1.0), finished))
    write_text([render(views)], config.output)
    log.info("Wrote %s.", config.output)
