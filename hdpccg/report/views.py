"""What the report shows of a run. A family fills in one of these views, and the view knows its page."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, Self, TypeAlias

from hdpccg.corpus.tagsets import Tagset
from hdpccg.corpus.writers.svg import Picture
from hdpccg.errors import InputError
from hdpccg.report import curve
from hdpccg.report.word_order import Order, word_order

Shares: TypeAlias = Sequence[tuple[str, float]]
"""Categories, each with its share of a tag's tokens."""
CategoryCounts: TypeAlias = Mapping[str, Mapping[str, float]]
"""The tokens of each category, by tag or word class."""

# As much as fits on a card, and as many cards as fit on a screen.
_SHOWN_CATEGORIES = 3
_LEAST_SHOWN_SHARE = 0.04
_SHOWN_KEYS = 32


@dataclass(frozen=True)
class RunView(ABC):
    """What every kind of page shows of a run."""

    name: str
    metrics: Sequence[dict[str, Any]]
    pictures: Sequence[Picture]

    @classmethod
    @abstractmethod
    def page(cls, runs: Sequence[Self]) -> str:
        """One HTML page that sets these runs side by side."""


def render(runs: Sequence[RunView]) -> str:
    """The report on one run or several. They must all have the same kind of view."""
    first = runs[0]
    for run in runs:
        if type(run) is not type(first):
            raise InputError(f"{first.name} and {run.name} are different kinds of model; report on them separately")
    return first.page(runs)


@dataclass(frozen=True)
class TableView(RunView):
    """A few figures, some tables and a lexicon. It suits any model."""

    facts: Mapping[str, str]
    """Figures for the top of the page, by what they count."""
    lexicon: Mapping[str, Shares]
    tables: Mapping[str, Sequence[Sequence[str]]]
    """By title. The first row of each has the headings."""

    @property
    def shown_lexicon(self) -> dict[str, Shares]:
        """The main categories of the commonest tags or words."""
        return {key: shares[:_SHOWN_CATEGORIES] for key, shares in islice(self.lexicon.items(), _SHOWN_KEYS)}

    @property
    def curve(self) -> curve.Curve | None:
        """The likelihood plot. A model that is counted in one pass has none."""
        return curve.likelihood_curve(self.metrics) if len(self.metrics) > 1 else None

    @classmethod
    def page(cls, runs: Sequence[Self]) -> str:
        titles = dict.fromkeys(title for run in runs for title in run.tables)
        return _filled("tables.html.jinja", runs=runs, titles=titles)


@dataclass(frozen=True)
class InducedView(RunView):
    """An induced lexicon, the word order that it implies, and its attachment accuracy."""

    tagset: Tagset
    counts: CategoryCounts
    rules: int | None
    """None for a model that has no fixed list of them."""
    results: Mapping[str, Any]

    def counts_by_class(self) -> CategoryCounts:
        """The counts with the tags of each word class added together."""
        merged: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for tag, categories in self.counts.items():
            merged[self.tagset[tag].word_class].update(categories)
        return merged

    @property
    def word_order(self) -> list[Order]:
        """What the slashes say about the order of subject and verb, and so on."""
        return word_order(self.counts_by_class())

    @property
    def curve(self) -> curve.Curve | None:
        """The likelihood plot."""
        return curve.likelihood_curve(self.metrics)

    @classmethod
    def page(cls, runs: Sequence[Self]) -> str:
        # Runs with different tagsets can be compared only by word class.
        have_same_tags = len({run.tagset.name for run in runs}) == 1
        lexicons = [run.counts if have_same_tags else run.counts_by_class() for run in runs]
        rows = {tag: [_main_categories(each.get(tag, {})) for each in lexicons] for tag in _commonest_first(lexicons)}
        return _filled("induced.html.jinja", runs=runs, lexicon=rows)


def _commonest_first(lexicons: Sequence[CategoryCounts]) -> list[str]:
    """All tags, by their summed shares of each corpus, so that a large corpus does not decide alone."""
    shares: defaultdict[str, float] = defaultdict(float)
    for lexicon in lexicons:
        tokens = {tag: sum(categories.values()) for tag, categories in lexicon.items()}
        for tag, count in tokens.items():
            shares[tag] += count / sum(tokens.values())
    return sorted(shares, key=lambda tag: (-shares[tag], tag))


def _main_categories(counts: Mapping[str, float]) -> Shares:
    total = sum(counts.values())
    shares = [(name, count / total) for name, count in counts.items() if count / total >= _LEAST_SHOWN_SHARE]
    shares.sort(key=lambda pair: -pair[1])
    return shares[:_SHOWN_CATEGORIES]


def _filled(template: str, **values: Any) -> str:
    import jinja2  # here, because every family imports this module and only the report needs it

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hdpccg.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(plot=curve, **values)
