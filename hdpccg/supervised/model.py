"""What every parser that is learned from a treebank has, and what most of them do: score the edges of a forest."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from hdpccg.arrays import Bools, Floats, Ints
from hdpccg.corpus.sentence import Phrase, Tokens
from hdpccg.forest.forest import Forest
from hdpccg.runs.model_files import StoredModel, StoredPart
from hdpccg.supervised.formalisms import FORMALISMS
from hdpccg.supervised.grammar import TreebankGrammar
from hdpccg.supervised.settings import Attempt, SearchSettings
from hdpccg.supervised.summary import TreebankSummary

_LISTED_RULES = 20


class ScoredForest(NamedTuple):
    """A batch's candidate derivations. Each scores the sum of its edges' scores."""

    forest: Forest
    scores: Floats


@dataclass
class TreebankModel(ABC):
    """A treebank's grammar, with whatever a family adds to choose among its derivations."""

    summary: TreebankSummary
    grammar: TreebankGrammar
    search: SearchSettings

    family: ClassVar[str]
    growth: ClassVar[float] = 1.0
    """About how many times larger its forests are than the search settings say."""

    @abstractmethod
    def stored_part(self) -> StoredPart:
        """What the family adds to the stored form."""

    @classmethod
    @abstractmethod
    def from_stored(cls, stored: StoredModel) -> Self:
        """The inverse of `stored`."""

    def phrases(self, spans: Ints, tokens: Tokens) -> list[Phrase] | None:
        """The Penn-style tree that a parse's rows of start, stop and label stand for, if the model has labels."""
        return None

    def tables(self) -> dict[str, list[list[str]]]:
        """Tables for the report, by title. The first row of each has the headings."""
        rule_name = FORMALISMS[self.summary.formalism].rule
        rows = [["rule", "by", "count"]]
        for rule, count in self.grammar.rules[:_LISTED_RULES]:
            names = " ".join(map(rule_name, rule.steps))
            rows.append([f"{rule.left} {rule.right} ⇒ {rule.parent}", names, f"{count:,.0f}"])
        return {"Commonest rules": rows}

    def stored(self, progress: dict[str, Any]) -> StoredModel:
        """The model as plain data, in the format of docs/runs.md."""
        own = self.stored_part()
        description = {
            "family": self.family,
            **asdict(self.summary),
            **own.description,
            "search": asdict(self.search),
            "productions": self.grammar.to_json(),
        }
        return StoredModel(description, own.tensors, progress)

    @staticmethod
    def common_fields(stored: StoredModel) -> dict[str, Any]:
        """This class's own fields, as keyword arguments for a subclass's `from_stored`."""
        about = stored.description
        return {
            "summary": TreebankSummary(**{field.name: about[field.name] for field in fields(TreebankSummary)}),
            "grammar": TreebankGrammar.from_json(about["productions"]),
            "search": SearchSettings(**about["search"]),
        }


class ForestModel(TreebankModel):
    """A model that proposes a forest for a batch of sentences and scores its edges. `ForestDecoder` does the rest."""

    is_conditional: ClassVar[bool] = False
    """Whether a derivation's score has yet to be normalised over the sentence's forest."""

    @abstractmethod
    def scored_forest(self, sentences: Sequence[Tokens], attempt: Attempt) -> ScoredForest:
        """The candidates of sentences of one token or more, under one attempt's beam."""


def within_ratio(scores: Floats, beta: float, widening: float) -> Bools:
    """The supertagger's beam: which entries are at least `beta ** widening` times as likely as their token's best.

    Args:
        scores: [token, entry], in logs.
        beta: the ratio of the first attempt.
        widening: that of the current `Attempt`.

    >>> within_ratio(np.log([[0.9, 0.095, 0.005]]), beta=0.1, widening=1).tolist()
    [[True, True, False]]
    """
    allowed = scores > -np.inf
    if beta > 0 and widening < np.inf and scores.size:
        allowed &= scores >= scores.max(1, keepdims=True) + np.log(beta) * widening
    return allowed
