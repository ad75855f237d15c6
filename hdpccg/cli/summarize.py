"""`hdpccg summarize`: the runs of a sweep as one table."""

from __future__ import annotations

import csv
import io
import json
from typing import Any

from hdpccg.cli.config import SummarizeConfig, TableFormat
from hdpccg.corpus.output import write_text
from hdpccg.evaluation.derivations import headline
from hdpccg.evaluation.parts import MEASURE_NAMES
from hdpccg.runs.folder import RECORD_FILE, RESULTS_FILE, RunFolder, find_runs, flattened
from hdpccg.text_tables import table

_SHOWN_SCORES = (*MEASURE_NAMES, "complete_match", "coverage", "uas", "las", "directed", "bleu_none", "bleu_tree")


def run(config: SummarizeConfig) -> None:
    """Write a row for each run: the settings that differ among the runs, and how each turned out."""
    folders = find_runs(config.runs)
    settings = [dict(flattened(folder.read_json(RECORD_FILE).get("config", {}))) for folder in folders]
    varied = _varied_keys(settings)
    rows = []
    for folder, own in zip(folders, settings, strict=True):
        own_values = {key: own.get(key) for key in varied}
        rows.append({"run": str(folder.path), **own_values, **_outcome(folder)})
    write_text([_formatted(rows, varied, config.format)], config.output)


def _varied_keys(settings: list[dict[str, Any]]) -> list[str]:
    """The keys whose value is not the same in all runs, apart from the run's own folder."""
    keys = dict.fromkeys(key for own in settings for key in own if key != "run_dir")
    # By `repr`, since a value may be a list, which a set cannot hold.
    return [key for key in keys if len({repr(own.get(key)) for own in settings}) > 1]


def _formatted(rows: list[dict[str, Any]], varied: list[str], form: TableFormat) -> str:
    """The rows as text. A table leaves out the columns that no run has a value for."""
    if form is TableFormat.json:
        return json.dumps(rows, indent=1, ensure_ascii=False) + "\n"
    filled = {key for row in rows for key, value in row.items() if value is not None}
    columns = list(dict.fromkeys(key for row in rows for key in row if key in filled))
    if form is TableFormat.csv:
        values = [[row.get(key) for key in columns] for row in rows]
        return _csv([columns, *values])
    cells = [[_shown(row.get(key), rounded=key not in varied) for key in columns] for row in rows]
    return table([columns, *cells], left_aligned=1 + len(varied))


def _csv(rows: list[list[Any]]) -> str:
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(map(_as_text, row) for row in rows)
    return stream.getvalue()


def _outcome(folder: RunFolder) -> dict[str, Any]:
    metrics = folder.metrics()
    results = folder.read_json(RESULTS_FILE)
    last = metrics[-1] if metrics else {}
    return {
        "finished": bool(results),
        "iterations": last.get("iteration", 0),
        "log_likelihood": last.get("log_likelihood"),
        "dev_log_likelihood": last.get("dev_log_likelihood"),
        "accuracy": results.get("accuracy", {}).get("directed"),
        "dev_accuracy": results.get("dev_accuracy", {}).get("directed"),
        **{
            f"{split}_{key}": headline(report[key])
            for split, report in results.get("scores", {}).items()
            for key in _SHOWN_SCORES
            if key in report
        },
        "seconds": float(sum(line["seconds"] for line in metrics)),
    }


def _shown(value: Any, rounded: bool) -> str:
    if value is None:
        return "-"
    return f"{value:.2f}" if rounded and isinstance(value, float) else str(value)


def _as_text(value: Any) -> Any:
    """A spreadsheet would run a path that begins like a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
