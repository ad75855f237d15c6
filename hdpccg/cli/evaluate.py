"""`hdpccg evaluate`."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace
from math import inf
from typing import Any

from hdpccg.cli.config import EvaluateConfig, Metric, ScoreFormat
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
    sample, predicted = sampled(_predictions(config.predicted, config))
    is_text = not any(
        each.is_tagged or each.heads or each.categories or each.dependencies is not None for each in sample
    )
    uses_bleu = is_text if config.metric is Metric.auto else config.metric is Metric.bleu
    report, text = (_against_text if uses_bleu else _against_trees)(config, predicted)
    as_json = config.format is ScoreFormat.json
    write_result([json.dumps(report, indent=1, ensure_ascii=False) + "\n" if as_json else text], config.output)


def _predictions(paths: Paths, config: EvaluateConfig) -> Iterator[Sentence]:
    reading = replace(config.data, exclude=None)
    return read_sentences(paths, reading, needs_tags=config.metric is Metric.trees)


def _against_text(config: EvaluateConfig, sentences: Iterator[Sentence]) -> tuple[dict[str, Any], str]:
    from hdpccg.evaluation.bleu import bleu, read_references

    if config.baseline is not None:
        raise InputError("baseline= needs gold derivations or categories, and these predictions are scored by BLEU")
    predicted = [" ".join(sentence.words) for sentence in sentences]
    references, tokenised = read_references(config.gold, config.data)
    if len(predicted) != len(references):
        raise InputError(f"{config.gold} has {len(references):,} sentences, and {config.predicted} {len(predicted):,}")
    pairs = [
        pair for pair in zip(predicted, references, strict=True) if pair[1].count(" ") < (config.max_length or inf)
    ]
    if not pairs:
        raise InputError(f"there is no sentence to score at max_length={config.max_length}")
    report = bleu([ours for ours, _ in pairs], [gold for _, gold in pairs], config.lowercase, tokenised)
    summary = "BLEU {bleu:.2f} on {sentences:,} sentences, of which {exact_match:.1f}% match exactly.\n{signature}\n"
    return report, summary.format(**report)


def _against_trees(config: EvaluateConfig, predicted: Iterator[Sentence]) -> tuple[dict[str, Any], str]:
    sample, gold = sampled(read_sentences(config.gold, config.data))
    if sample[0].heads is None and (sample[0].categories is not None or sample[0].dependencies is not None):
        report = _against_derivations(config, gold, predicted)
        return report, measures_table(report) + _by_length(report) + _significance(report)
    report = _against_heads(config, gold, predicted)
    note = f"{report['incomplete']:,} of the parses are incomplete; they count like the others.\n"
    return report, accuracy_table(report) + (note if report["incomplete"] else "")


def _against_heads(config: EvaluateConfig, gold: Iterator[Sentence], predicted: Iterator[Sentence]) -> dict[str, Any]:
    if config.baseline is not None:
        raise InputError("baseline= needs gold derivations or categories; for dependency trees, compare the intervals")
    tagset = load_tagset(config.data.tagset, config.data.encoding) if config.data.tagset else None
    return evaluate(gold, predicted, tagset, config.data.tag_column, config.max_length, config.punctuation)


def _against_derivations(
    config: EvaluateConfig, sentences: Iterator[Sentence], predicted: Iterator[Sentence]
) -> dict[str, Any]:
    gold = list(with_derivations(sentences))
    ours = Comparison.of(gold, predicted, config.max_length, config.punctuation)
    if config.baseline is None:
        return ours.report()
    theirs = Comparison.of(gold, _predictions(config.baseline, config), config.max_length, config.punctuation)
    return ours.report() | {"against_baseline": ours.significance(theirs)}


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
