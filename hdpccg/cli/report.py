"""`hdpccg report`."""

from __future__ import annotations

import logging
import os
from itertools import islice

from hdpccg.chart.engine import Engine
from hdpccg.cli.config import ReportConfig
from hdpccg.cli.console import write_result
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.settings import TagColumn
from hdpccg.corpus.tagging import detect_tagging
from hdpccg.corpus.writers.svg import draw
from hdpccg.induction.decoding import Decoder
from hdpccg.induction.storage import from_stored
from hdpccg.parser import Parser
from hdpccg.report.page import RunView, render
from hdpccg.runs.folder import RESULTS_FILE, RunFolder, find_runs
from hdpccg.runs.model_files import read_model

_MOST_EXAMPLES = 12

log = logging.getLogger(__name__)


def run(config: ReportConfig) -> None:
    folders = find_runs(config.checkpoint)
    paths = [folder.path.resolve() for folder in folders]
    shared = os.path.commonpath([path.parent for path in paths])
    chosen = [] if config.input is None else list(islice(read_sentences(config.input, config.data), _MOST_EXAMPLES))
    views = [
        _view(folder, str(path.relative_to(shared)), chosen, config.data.tag_column)
        for folder, path in zip(folders, paths, strict=True)
    ]
    write_result([render(views)], config.output)
    log.info("Wrote %s.", config.output)


def _view(folder: RunFolder, name: str, chosen: list[Sentence], column: TagColumn) -> RunView:
    model, results = from_stored(read_model(folder.path)), folder.read_json(RESULTS_FILE)
    examples = results.get("examples", [])
    if chosen:
        examples = list(map(detect_tagging(chosen, model.vocabulary.tagset, column).tokens, chosen))
    # For so few sentences the torch back end is done before the kernels would have compiled.
    parses = Parser(Decoder(model, Engine.choose("cpu", "torch"))).parse(examples)
    pictures = [draw(parse.words, parse.tags, parse.heads, parse.derivation) for parse in parses]
    return RunView(
        name,
        model.vocabulary.tagset,
        model.category_counts(),
        len(model.grammar.rules),
        folder.metrics(),
        results,
        pictures,
    )
