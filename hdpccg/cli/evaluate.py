"""`hdpccg evaluate`."""

from __future__ import annotations

import json
from typing import Any

from hdpccg.cli.config import EvaluateConfig, ScoreFormat
from hdpccg.cli.console import table, write_result
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.tagsets import load_tagset
from hdpccg.evaluation.attachment import MEASURES
from hdpccg.evaluation.files import evaluate


def run(config: EvaluateConfig) -> None:
    report = evaluate(
        read_sentences(config.gold, config.data),
        read_sentences(config.predicted, config.data),
        load_tagset(config.data.tagset, config.data.encoding) if config.data.tagset else None,
        config.data.tag_column,
        config.max_length,
        config.punctuation,
    )
    if config.format is ScoreFormat.json:
        write_result([json.dumps(report, indent=1, ensure_ascii=False), "\n"], config.output)
    else:
        note = f"{report['incomplete']:,} of the parses are incomplete; they count like the others.\n"
        write_result([accuracy_table(report), note if report["incomplete"] else ""], config.output)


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
