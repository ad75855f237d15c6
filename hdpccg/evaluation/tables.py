"""The scores of `hdpccg.evaluate` as text for a person."""

from __future__ import annotations

from typing import Any

from hdpccg.evaluation.attachment import MEASURES
from hdpccg.evaluation.derivations import headline
from hdpccg.evaluation.parts import MEASURE_NAMES
from hdpccg.evaluation.tokenisations import SHARED_TASK_MEASURES
from hdpccg.text_tables import table

_SHARES = {
    "complete_match": "complete match, unlabelled",
    "coverage": "coverage",
    "tags": "tags",
    "uas": "UAS, with punctuation",
    "las": "LAS, with punctuation",
}
_SHOWN_BY_LENGTH = ("categories", "simplified_categories", "labelled", "unlabelled", "predicate_argument", "coverage")


def scores_as_text(scores: dict[str, Any]) -> str:
    """What `hdpccg evaluate` prints, for any of its three kinds of scores."""
    if "bleu" in scores:
        summary = "BLEU {bleu:.2f} on {sentences:,} sentences, of which {exact_match:.1f}% match exactly.\n"
        return summary.format(**scores) + f"{scores['signature']}\n"
    if "directed" in scores:
        incomplete = scores["incomplete"]
        note = f"{incomplete:,} of the parses are incomplete; they count like the others.\n" if incomplete else ""
        return attachment_table(scores) + note + _shared_task_table(scores["conll18"])
    return measures_table(scores) + _by_length(scores) + _significance(scores)


def attachment_table(scores: dict[str, Any]) -> str:
    """Attachment accuracy and its baselines, with a row for each limit on length."""
    others = [name for name in ("labelled", *MEASURES[1:]) if name in scores]
    rows = [["length", "sentences", "words", "directed", "95% interval", *(name.replace("_", " ") for name in others)]]
    for band in scores["by_length"]:
        low, high = band["directed_interval"]
        rows.append(
            [
                f"<= {band['max_length']}",
                f"{band['sentences']:,}",
                f"{band['words']:,}",
                f"{band['directed']:.1f}",
                f"{low:.1f}-{high:.1f}",
                *(f"{band[name]:.1f}" for name in others),
            ]
        )
    return table(rows)


def _shared_task_table(scores: dict[str, Any]) -> str:
    """It is left out if the parser was given the gold words and tags."""
    if all(scores[key]["f1"] == 100 for key in ("sentences", "tokens", "words", "tags")):
        return ""
    rows = [
        [SHARED_TASK_MEASURES[key], *(f"{each:.2f}" for each in figures.values())] for key, figures in scores.items()
    ]
    return "\n" + table([["as in CoNLL 2018, with punctuation", "precision", "recall", "F1"], *rows])


def measure_rows(scores: dict[str, Any]) -> list[list[str]]:
    """The cells of a table of the scores against derivations, with its headings."""
    rows = [["", "precision", "recall", "F1 or share"]]
    for key, name in (MEASURE_NAMES | _SHARES).items():
        if isinstance(scores.get(key), dict):
            rows.append([name, *(f"{figure:.1f}" for figure in scores[key].values())])
        elif key in scores:
            rows.append([name, "", "", f"{scores[key]:.1f}"])
    return rows


def measures_table(scores: dict[str, Any]) -> str:
    """The scores against derivations, and what they were measured on."""
    note = f"; {scores['reconstructed']:,} of the gold trees are reconstructed" if scores["reconstructed"] else ""
    return f"{table(measure_rows(scores))}{scores['sentences']:,} sentences, {scores['words']:,} words{note}.\n"


def _by_length(scores: dict[str, Any]) -> str:
    if len(scores["by_length"]) < 2:
        return ""
    shown = [key for key in _SHOWN_BY_LENGTH if key in scores]
    rows = [["length", "sentences", *(key.replace("_", "-") for key in shown)]]
    for band in scores["by_length"]:
        figures = (f"{headline(band[key]):.1f}" if key in band else "-" for key in shown)
        rows.append([f"{band['min_length']}-{band['max_length']}", f"{band['sentences']:,}", *figures])
    return f"\n{table(rows)}"


def _significance(scores: dict[str, Any]) -> str:
    tests = scores.get("against_baseline")
    if not tests:
        return ""
    rows = [[MEASURE_NAMES[key], f"{test['difference']:+.2f}", f"{test['p']:.4f}"] for key, test in tests.items()]
    return f"\n{table([['against the baseline', 'difference', 'p'], *rows])}"
