"""`hdpccg evaluate`."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from hdpccg.cli.config import EvaluateConfig, ScoreFormat
from hdpccg.cli.console import table, write_result
from hdpccg.corpus.paths import Paths
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.reconstructed import with_derivations
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.tagging import sampled
from hdpccg.corpus.tagsets import load_tagset
from hdpccg.errors import InputError
from hdpccg.evaluation.attachment import MEASURES
from hdpccg.evaluation.derivations import Comparison, headline
from hdpccg.evaluation.files import evaluate
from hdpccg.evaluation.parts import MEASURE_NAMES


def run(config: EvaluateConfig) -> None:
    sample, gold = sampled(read_sentences(config.gold, config.data))
    if sample[0].heads is None and (sample[0].categories is not None or sample[0].dependencies is not None):
        report = _against_derivations(config, gold)
        text = measures_table(report) + _by_length(report) + _significance(report)
    else:
        report = _against_heads(config, gold)
        note = f"{report['incomplete']:,} of the parses are incomplete; they count like the others.\n"
        text = accuracy_table(report) + (note if report["incomplete"] else "")
    as_json = config.format is ScoreFormat.json
    write_result([json.dumps(report, indent=1, ensure_ascii=False) + "\n" if as_json else text], config.output)


def _predictions(paths: Paths, config: EvaluateConfig) -> Iterator[Sentence]:
    return read_sentences(paths, replace(config.data, exclude=None))


def _against_heads(config: EvaluateConfig, gold: Iterator[Sentence]) -> dict[str, Any]:
    if config.baseline is not None:
        raise InputError("baseline= needs gold derivations or categories; for dependency trees, compare the intervals")
    tagset = load_tagset(config.data.tagset, config.data.encoding) if config.data.tagset else None
    predicted = _predictions(config.predicted, config)
    return evaluate(gold, predicted, tagset, config.data.tag_column, config.max_length, config.punctuation)


def _against_derivations(config: EvaluateConfig, sentences: Iterator[Sentence]) -> dict[str, Any]:
    gold = list(with_derivations(sentences))
    ours, *others = (
        Comparison.of(gold, _predictions(paths, config), config.max_length, config.punctuation)
        for paths in (config.predicted, config.baseline)
        if paths is not None
    )
    return ours.report() | ({"against_baseline": ours.significance(others[0])} if others else {})


def measure_rows(report: dict[str, Any]) -> list[list[str]]:
    rows = [["", "precision", "recall", "F1 or share"]]
    for key, name in (MEASURE_NAMES | {"complete_match": "complete match, unlabelled", "coverage": "coverage"}).items():
        if key in report:
            figures = report[key].values() if isinstance(report[key], dict) else (None, None, report[key])
            rows.append([name, *("" if figure is None else f"{figure:.1f}" for figure in figures)])
    return rows


def measures_table(report: dict[str, Any]) -> str:
    note = f"; {report['reconstructed']:,} of the gold trees are reconstructed" if report["reconstructed"] else ""
    return f"{table(measure_rows(report))}{report['sentences']:,} sentences, {report['words']:,} words{note}.\n"


def _by_length(report: dict[str, Any]) -> str:
    shown = [key for key in ("categories", "labelled", "unlabelled", "predicate_argument", "coverage") if key in report]
    rows = [["length", "sentences", *(key.replace("_", "-") for key in shown)]]
    for band in report["by_length"]:
        figures = (f"{headline(band[key]):.1f}" if key in band else "-" for key in shown)
        rows.append([f"{band['min_length']}-{band['max_length']}", f"{band['sentences']:,}", *figures])
    return f"\n{table(rows)}" if len(rows) > 2 else ""


def _significance(report: dict[str, Any]) -> str:
    tests = report.get("against_baseline", {}).items()
    rows = [[MEASURE_NAMES[key], f"{test['difference']:+.2f}", f"{test['p']:.4f}"] for key, test in tests]
    return f"\n{table([['against the baseline', 'difference', 'p'], *rows])}" if rows else ""


def accuracy_table(report: dict[str, Any]) -> str:
    rows = [
        ["length", "sentences", "words", "directed", "95% interval", *(name.replace("_", " ") for name in MEASURES[1:])]
    ]
    for row in report["by_length"]:
        directed, *others = (f"{row[name]:.1f}" for name in MEASURES)
        interval = "{:.1f}-{:.1f}".format(*row["directed_interval"])
        rows.append(
            [f"<= {row['max_length']}", f"{row['sentences']:,}", f"{row['words']:,}", directed, interval, *others]
        )
    return table(rows)
