"""The page for models that were learned from a treebank."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hdpccg.corpus.writers.svg import Picture
from hdpccg.report import curve
from hdpccg.report.page import filled


@dataclass(frozen=True)
class TreebankView:
    name: str
    facts: Mapping[str, str]
    """Figures for the top of the page, by what they count."""
    lexicon: Mapping[str, Sequence[tuple[str, float]]]
    tables: Mapping[str, Sequence[Sequence[str]]]
    """By title. The first row of each has the headings."""
    metrics: Sequence[dict[str, Any]]
    pictures: Sequence[Picture]

    @property
    def curve(self) -> curve.Curve | None:
        return curve.likelihood_curve(self.metrics) if len(self.metrics) > 1 else None


def render_treebank(runs: Sequence[TreebankView]) -> str:
    titles = dict.fromkeys(title for run in runs for title in run.tables)
    return filled("treebank.html.jinja", runs=runs, titles=titles)
