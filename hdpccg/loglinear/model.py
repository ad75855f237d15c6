"""A log-linear model over the derivations that a supertagger and a treebank's grammar propose."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import torch

from hdpccg.corpus.documents import Tokens
from hdpccg.corpus.sentence import Sentence
from hdpccg.forest.compiled import Floats, Ints
from hdpccg.forest.forest import PRODUCTION, Forest
from hdpccg.loglinear.facts import SIDE
from hdpccg.loglinear.features import Candidates, FeatureSet, atoms_of
from hdpccg.loglinear.proposals import Filter, pcfg_scores, proposed
from hdpccg.loglinear.settings import LogLinearSettings
from hdpccg.loglinear.shelf import Shelf
from hdpccg.loglinear.tagger import Tagger
from hdpccg.loglinear.templates import OF_TOKEN, Atom
from hdpccg.loglinear.training_forests import Batch, TrainingForests, entries_by_word, tokens_of
from hdpccg.loglinear.words import ATTRIBUTES, Text, Words
from hdpccg.runs.model_files import StoredModel
from hdpccg.supervised.formalisms import FORMALISMS
from hdpccg.supervised.model import Profile, Scored, TreebankModel
from hdpccg.supervised.settings import Attempt

_LISTED_FEATURES = 20


@dataclass
class LogLinearModel(TreebankModel):
    words: Words
    tagger: Tagger
    filter: Filter
    pcfg: float
    """The weight of the PCFG's log probability."""
    features: FeatureSet
    weights: Floats
    """Of each feature, and last of the supertagger's log probability."""

    family: ClassVar[str] = "loglinear"
    is_conditional: ClassVar[bool] = True
    words_class: ClassVar[type[Words]] = Words

    @cached_property
    def _rule_names(self) -> tuple[np.ndarray, Ints]:
        rule = FORMALISMS[self.profile.formalism].rule
        names = [" ".join(map(rule, production.steps)) for production in self.grammar.productions]
        distinct, numbers = np.unique(names, return_inverse=True)
        return distinct, numbers.astype(np.int32)

    @property
    def rules(self) -> Ints:
        """The RULE of each production."""
        return self._rule_names[1]

    @cached_property
    def rule_scores(self) -> Floats:
        return self.pcfg * pcfg_scores(self.grammar)

    def candidates(self, text: Text, attempt: Attempt) -> Forest:
        scores = self.tagger.log_probabilities(text)
        return proposed(self.grammar, scores, self.filter.allowed(scores, attempt.widening), text.bounds, attempt)

    def scored(self, forest: Forest, text: Text) -> Scored:
        matrix = self.features.matrix(Candidates(forest, text, self.rules))
        scores = matrix.times(torch.from_numpy(self.weights)).numpy()
        scores += self.rule_scores.take(forest.edges[:, PRODUCTION])
        return Scored(forest, scores + self.weights[-1] * forest.leaf_scores)

    def scored_forest(self, sentences: Sequence[Tokens], attempt: Attempt) -> Scored:
        text = self.words.text(sentences)
        return self.scored(self.candidates(text, attempt), text)

    def value_names(self) -> dict[str, Sequence[str]]:
        """What the numbers of each atom stand for."""
        names = {"RULE": self._rule_names[0].tolist(), "SYM": self.grammar.symbols, "LE": self.grammar.entries}
        return (
            names
            | {name: self.words.strings for name, own in OF_TOKEN.items() if own in ATTRIBUTES}
            | {SIDE.name: ["left", "right"]}
        )

    def heaviest(self, templates: Sequence[int]) -> list[list[str]]:
        """A table of the features of these templates that have the highest weights."""
        offsets, names, rows = self.features.offsets, self.value_names(), [["feature", "of an edge that is", "weight"]]
        numbers = np.concatenate([offsets[:0], *(np.arange(offsets[at], offsets[at + 1]) for at in templates)])

        def shown(atom: Atom, value: int) -> str:
            name = str(value) if atom.name not in names else names[atom.name][value] if value >= 0 else ""
            return f"{'head' if atom == SIDE else atom}={name or '∅'}"

        for number in numbers[np.argsort(-self.weights[numbers], kind="stable")[:_LISTED_FEATURES]]:
            at = int(np.searchsorted(offsets, number, "right")) - 1
            template, values = self.features.templates[at], self.features.tuples[at][number - offsets[at]]
            rows.append(
                [" ".join(map(shown, atoms_of(template), values)), template.edges, f"{self.weights[number]:.2f}"]
            )
        return rows

    def tables(self) -> dict[str, list[list[str]]]:
        return {"Heaviest features": self.heaviest(range(len(self.features.templates)))} | super().tables()

    def own_parts(self) -> tuple[dict[str, Any], dict[str, Any]]:
        description, tensors = {"pcfg": self.pcfg, "filter": asdict(self.filter)}, {"weights": self.weights}
        for about, arrays in self.parts():
            description, tensors = description | about, tensors | arrays
        return description, tensors

    def parts(self) -> list[tuple[dict[str, Any], dict[str, Any]]]:
        return [self.features.stored(), self.tagger.stored("tagger"), self.words.stored()]

    @classmethod
    def from_stored(cls, stored: StoredModel, *more: Any) -> Self:
        about, tensors = stored.description, stored.tensors
        words = cls.words_class.from_stored(about, tensors)
        tagging = words, Tagger.from_stored("tagger", about, tensors), Filter(**about["filter"])
        features = FeatureSet.from_stored(about, tensors)
        return cls(*cls.shared_parts(stored), *tagging, about["pcfg"], features, tensors["weights"].copy(), *more)


def untrained(
    sentences: Sequence[Sentence], profile: Profile, words: Words, settings: LogLinearSettings, shelf: Shelf
) -> tuple[LogLinearModel, TrainingForests]:
    """A model with its supertagger but no features yet, and the forests to train it on."""
    search = settings.search
    attempt = next(search.schedule())
    formalism = FORMALISMS[profile.formalism]
    forests = TrainingForests(
        sentences, formalism, words, settings.supertagger, search.beta, attempt, settings.seed, shelf
    )
    features = FeatureSet(settings.model.templates(settings.model.without), [])
    parts = words, forests.tagger, forests.filter, settings.model.pcfg, features, np.ones(1, np.float32)
    return LogLinearModel(profile, forests.grammar, search, *parts), forests


def prepared(
    sentences: Sequence[Sentence], tagged: bool, settings: LogLinearSettings, shelf: Shelf
) -> tuple[LogLinearModel, list[Batch]]:
    words = Words.of(tokens_of(sentences), entries_by_word(sentences), tagged)
    model, forests = untrained(sentences, Profile.of(sentences, tagged), words, settings, shelf)
    return model, forests.batches(model.rules, model.rule_scores)
