"""`hdpccg report`."""

from __future__ import annotations

import logging
import os
from itertools import islice
from typing import TYPE_CHECKING

from hdpccg.chart.engine import Engine
from hdpccg.cli.config import ReportConfig
from hdpccg.cli.console import write_result
from hdpccg.cli.evaluate import measure_rows
from hdpccg.cli.parse import token_reader
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.writers.svg import Picture, draw
from hdpccg.errors import InputError
from hdpccg.families import AnyDecoder, open_decoder
from hdpccg.induction.decoding import Decoder
from hdpccg.parser import Parser
from hdpccg.report.page import RunView, render
from hdpccg.report.treebank import TreebankView, render_treebank
from hdpccg.runs.folder import RESULTS_FILE, RunFolder, find_runs

if TYPE_CHECKING:
    from hdpccg.supervised.model import TreebankModel

_MOST_EXAMPLES, _MOST_KEYS, _MOST_CATEGORIES = 12, 32, 3

log = logging.getLogger(__name__)


def run(config: ReportConfig) -> None:
    folders = find_runs(config.checkpoint)
    paths = [folder.path.resolve() for folder in folders]
    shared = os.path.commonpath([path.parent for path in paths])
    # For so few sentences the torch back end is done before the kernels would have compiled.
    decoders = [open_decoder(path, Engine.choose("cpu", "torch")) for path in paths]
    chosen = []
    if config.input is not None:
        needs_tags = any(isinstance(decoder, Decoder) for decoder in decoders)
        chosen = list(islice(read_sentences(config.input, config.data, needs_tags), _MOST_EXAMPLES))
    induced, supervised = [], []
    for folder, path, decoder in zip(folders, paths, decoders, strict=True):
        name, results = str(path.relative_to(shared)), folder.read_json(RESULTS_FILE)
        examples = (
            list(map(token_reader(decoder, chosen, config.data), chosen)) if chosen else results.get("examples", [])
        )
        pictures = _pictures(decoder, examples)
        if isinstance(decoder, Decoder):
            model = decoder.model
            counts, rules = model.category_counts(), len(model.grammar.rules)
            induced.append(RunView(name, model.vocabulary.tagset, counts, rules, folder.metrics(), results, pictures))
        else:
            supervised.append(_treebank_view(name, decoder.model, folder, pictures))
    if induced and supervised:
        raise InputError(f"{induced[0].name} is induced and {supervised[0].name} is not; report on them separately")
    write_result([render(induced) if induced else render_treebank(supervised)], config.output)
    log.info("Wrote %s.", config.output)


def _pictures(decoder: AnyDecoder, sentences: object) -> list[Picture]:
    return [draw(parse.words, parse.tags, parse.heads, parse.derivation) for parse in Parser(decoder).parse(sentences)]


def _treebank_view(name: str, model: TreebankModel, folder: RunFolder, pictures: list[Picture]) -> TreebankView:
    metrics, scores = folder.metrics(), folder.read_json(RESULTS_FILE).get("scores", {})
    facts = {"model": f"{model.family} {model.profile.formalism.upper()}"}
    if metrics:
        facts["trees"] = f"{metrics[-1]['sentences']:,}"
    facts |= {"lexical categories": f"{len(model.grammar.entries):,}", "rules": f"{len(model.grammar.rules):,}"}
    tables = {f"On the {split} sentences": measure_rows(report) for split, report in scores.items()}
    lexicon = {key: shares[:_MOST_CATEGORIES] for key, shares in islice(model.profile.shares().items(), _MOST_KEYS)}
    return TreebankView(name, facts, lexicon, tables | model.tables(), metrics, pictures)
