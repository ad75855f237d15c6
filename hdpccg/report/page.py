"""Fills the page's template."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from hdpccg.corpus.tagsets import Tagset
from hdpccg.corpus.writers.svg import Picture
from hdpccg.report import curve
from hdpccg.report.word_order import Order, word_order

_SHOWN_CATEGORIES, _SHOWN_SHARE = 3, 0.04


@dataclass(frozen=True)
class RunView:
    """All that the page shows of one run."""

    name: str
    tagset: Tagset
    counts: Mapping[str, Mapping[str, float]]
    """The expected tokens of each category, by tag."""
    rules: int
    metrics: Sequence[dict[str, Any]]
    results: Mapping[str, Any]
    pictures: Sequence[Picture]

    def by_class(self) -> dict[str, Counter[str]]:
        merged: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for tag, categories in self.counts.items():
            merged[self.tagset[tag].word_class].update(categories)
        return merged

    @property
    def word_order(self) -> list[Order]:
        return word_order(self.by_class())

    @property
    def curve(self) -> curve.Curve | None:
        return curve.likelihood_curve(self.metrics)


def _lexicon_rows(runs: Sequence[RunView]) -> dict[str, list[list[tuple[str, float]]]]:
    """Each run's main categories for each tag, or for each word class if the tagsets differ."""
    same_tags = len({run.tagset.name for run in runs}) == 1
    lexicons: list[Mapping[str, Mapping[str, float]]] = [run.counts if same_tags else run.by_class() for run in runs]
    totals = [{tag: sum(categories.values()) for tag, categories in lexicon.items()} for lexicon in lexicons]
    tags = sorted(
        {tag for total in totals for tag in total},
        key=lambda tag: (-sum(t.get(tag, 0) / sum(t.values()) for t in totals), tag),
    )

    def main_categories(categories: Mapping[str, float]) -> list[tuple[str, float]]:
        shares = ((name, count / sum(categories.values())) for name, count in categories.items())
        return sorted((pair for pair in shares if pair[1] >= _SHOWN_SHARE), key=lambda pair: -pair[1])[
            :_SHOWN_CATEGORIES
        ]

    return {tag: [main_categories(lexicon.get(tag, {})) for lexicon in lexicons] for tag in tags}


def render(runs: Sequence[RunView]) -> str:
    return filled("page.html.jinja", runs=runs, lexicon=_lexicon_rows(runs))


def filled(template: str, **values: Any) -> str:
    environment = Environment(
        loader=PackageLoader("hdpccg.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(plot=curve, **values)
