"""An induced model as it is stored; docs/runs.md gives the format."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import torch

from hdpccg.chart.grammar import Grammar
from hdpccg.corpus.vocabulary import Vocabulary
from hdpccg.grammar.categories import parse_category
from hdpccg.grammar.combinators import Combinator, Rule
from hdpccg.models.induction.events import Events
from hdpccg.models.induction.model import InducedModel
from hdpccg.models.induction.settings import Conventions
from hdpccg.runs.model_files import StoredModel

FAMILY = "induced"


def to_stored(model: InducedModel, progress: dict[str, Any]) -> StoredModel:
    """The model as plain data, on the CPU."""
    grammar = model.grammar
    description = {
        "family": FAMILY,
        "vocabulary": asdict(model.vocabulary),
        "conventions": asdict(model.conventions),
        "lexical_categories": list(map(str, grammar.lexical_categories)),
        "roots": list(map(str, grammar.roots)),
        "rules": [f"{rule.parent} {rule.left} {rule.right} {rule.combinator.value}" for rule in grammar.rules],
    }
    tensors = {
        f"{kind}.{part}": values.cpu().contiguous().numpy()
        for kind, events in (("weights", model.weights), ("counts", model.counts))
        for part, values in events._asdict().items()
    }
    return StoredModel(description, tensors, progress)


def from_stored(stored: StoredModel) -> InducedModel:
    """The inverse of `to_stored`."""
    about = stored.description
    rules = [
        Rule(parse_category(parent), parse_category(left), parse_category(right), Combinator(combinator))
        for parent, left, right, combinator in map(str.split, about["rules"])
    ]
    lexical_categories = list(map(parse_category, about["lexical_categories"]))
    roots = list(map(parse_category, about["roots"]))

    def events(kind: str) -> Events:
        return Events(*(torch.tensor(stored.tensors[f"{kind}.{part}"]) for part in Events._fields))

    return InducedModel(
        vocabulary=Vocabulary.from_json(about["vocabulary"]),
        grammar=Grammar(lexical_categories, rules, roots),
        conventions=Conventions(**about["conventions"]),
        weights=events("weights"),
        counts=events("counts"),
    )
