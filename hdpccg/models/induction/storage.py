"""An induced model as it is stored; docs/runs.md gives the format."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import torch

from hdpccg.chart.grammar import Grammar
from hdpccg.corpus.vocabulary import Vocabulary
from hdpccg.grammar.categories import Category, parse_category
from hdpccg.grammar.combinators import Combinator, Rule
from hdpccg.models.induction.events import Events
from hdpccg.models.induction.model import InducedModel
from hdpccg.models.induction.roles.rules import RoleGrammar
from hdpccg.models.induction.roles.symbols import RoleRule, Symbol
from hdpccg.models.induction.settings import Conventions
from hdpccg.runs.model_files import StoredModel

FAMILY = "induced"
_OF_ROLES = ("distance_penalty", "name_preference")  # a model without roles is stored as in format version 1
_PLAIN = parse_category, Rule, Grammar
_WITH_ROLES = Symbol.named, RoleRule, RoleGrammar


def to_stored(model: InducedModel, progress: dict[str, Any]) -> StoredModel:
    """The model as plain data, on the CPU."""
    grammar = model.grammar
    description: dict[str, Any] = {
        "family": FAMILY,
        "vocabulary": model.vocabulary.to_json(),
        "conventions": {
            key: value for key, value in asdict(model.conventions).items() if value or key not in _OF_ROLES
        },
        "lexical_categories": list(map(str, grammar.lexical_categories)),
        "roots": list(map(str, grammar.roots)),
        "rules": [f"{rule.parent} {rule.left} {rule.right} {rule.combinator.value}" for rule in grammar.rules],
    }
    if model.has_roles:
        description["roles"] = True
    tensors = {
        f"{kind}.{part}": values.cpu().contiguous().numpy()
        for kind, events in (("weights", model.weights), ("counts", model.counts))
        for part, values in events._asdict().items()
    }
    return StoredModel(description, tensors, progress)


def from_stored(stored: StoredModel) -> InducedModel:
    """The inverse of `to_stored`."""
    about = stored.description

    def events(kind: str) -> Events:
        return Events(*(torch.tensor(stored.tensors[f"{kind}.{part}"]) for part in Events._fields))

    return InducedModel(
        vocabulary=Vocabulary.from_json(about["vocabulary"]),
        grammar=_grammar(about, *(_WITH_ROLES if about.get("roles") else _PLAIN)),
        conventions=Conventions(**about["conventions"]),
        weights=events("weights"),
        counts=events("counts"),
    )


def _grammar(
    about: dict[str, Any], named: Callable[[str], Category], rule_type: type[Rule], grammar_type: type[Grammar]
) -> Grammar:
    rules = [
        rule_type(named(parent), named(left), named(right), Combinator(combinator))
        for parent, left, right, combinator in map(str.split, about["rules"])
    ]
    return grammar_type(list(map(named, about["lexical_categories"])), rules, list(map(named, about["roots"])))
