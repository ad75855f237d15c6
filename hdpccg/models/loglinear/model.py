"""A log-linear model over the derivations that a supertagger and a treebank's grammar propose.

An edge scores the weights of its features, plus two terms that come from the models which proposed it: the PCFG's log
probability of its production, and for a leaf the supertagger's of its entry.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, ClassVar, Final, Self

import numpy as np
import torch

from hdpccg.arrays import Floats, Ints
from hdpccg.corpus.sentence import Tokens
from hdpccg.forest.forest import PRODUCTION, Forest
from hdpccg.models.loglinear.atoms import SIDE
from hdpccg.models.loglinear.candidates import SupertagFilter, candidate_forest, pcfg_scores
from hdpccg.models.loglinear.features import FeatureSet, ForestWithTokens, atoms_of
from hdpccg.models.loglinear.templates import OF_TOKEN, Atom
from hdpccg.runs.model_files import StoredModel, StoredPart
from hdpccg.supervised.formalisms import FORMALISMS
from hdpccg.supervised.model import ForestModel, ScoredForest
from hdpccg.supervised.settings import Attempt
from hdpccg.tagger.attributes import ATTRIBUTES, AttributeExtractor, TokenAttributes
from hdpccg.tagger.maxent import Tagger

SUPERTAGGER: Final = -1
"""The place among the weights of the one for the supertagger's log probability."""
SUPERTAGGER_NAME: Final = "tagger"
"""What its stored parts are called."""
_LISTED_FEATURES = 20


@dataclass
class LogLinearModel(ForestModel):
    """The log-linear parser."""

    extractor: AttributeExtractor
    supertagger: Tagger
    filter: SupertagFilter
    pcfg: float
    """The weight of the PCFG's log probability."""
    features: FeatureSet
    weights: Floats
    """Of each feature, and last of the supertagger's log probability."""

    family: ClassVar[str] = "loglinear"
    is_conditional: ClassVar[bool] = True
    extractor_class: ClassVar[type[AttributeExtractor]] = AttributeExtractor

    @cached_property
    def _rule_names_and_numbers(self) -> tuple[list[str], Ints]:
        rule_name = FORMALISMS[self.summary.formalism].rule
        of_production = [" ".join(map(rule_name, production.steps)) for production in self.grammar.productions]
        names, numbers = np.unique(of_production, return_inverse=True)
        return names.tolist(), numbers.astype(np.int32)

    @property
    def rules(self) -> Ints:
        """The RULE of each production. Many productions share one, since it leaves out their symbols."""
        return self._rule_names_and_numbers[1]

    @cached_property
    def rule_scores(self) -> Floats:
        """The part of each production's score that is not learned."""
        return self.pcfg * pcfg_scores(self.grammar)

    def candidates(self, tokens: TokenAttributes, attempt: Attempt) -> Forest:
        """The derivations that the supertagger and the PCFG let through."""
        scores = self.supertagger.log_probabilities(tokens)
        return candidate_forest(
            self.grammar, scores, self.filter.allowed(scores, attempt.widening), tokens.bounds, attempt
        )

    def scored_forest(self, sentences: Sequence[Tokens], attempt: Attempt) -> ScoredForest:
        tokens = self.extractor.extract(sentences)
        forest = self.candidates(tokens, attempt)
        return ScoredForest(forest, self.edge_scores(forest, tokens))

    def edge_scores(self, forest: Forest, tokens: TokenAttributes) -> Floats:
        """Of a forest whose leaves have the supertagger's scores."""
        matrix = self.features.matrix(ForestWithTokens(forest, tokens, self.rules))
        scores = matrix.times(torch.from_numpy(self.weights)).numpy()
        scores += self.rule_scores.take(forest.edges[:, PRODUCTION])
        total: Floats = scores + self.weights[SUPERTAGGER] * forest.leaf_scores
        return total

    def value_names(self) -> dict[str, Sequence[str]]:
        """What the numbers of each atom stand for. The atoms that are missing here are plain numbers."""
        of_tokens = {atom: self.extractor.strings for atom, attribute in OF_TOKEN.items() if attribute in ATTRIBUTES}
        return {
            "RULE": self._rule_names_and_numbers[0],
            "SYM": self.grammar.symbols,
            "LE": self.grammar.entries,
            SIDE.name: ["left", "right"],
            **of_tokens,
        }

    def heaviest_features(self, templates: Sequence[int]) -> list[list[str]]:
        """A table of the features of these templates that have the highest weights."""
        offsets = self.features.offsets
        names = self.value_names()

        def shown(atom: Atom, value: int) -> str:
            if atom.name not in names:
                return f"{atom}={value}"
            name = names[atom.name][value] if value >= 0 else ""
            return f"{'head' if atom == SIDE else atom}={name or '∅'}"

        ranges = [np.arange(offsets[template], offsets[template + 1]) for template in templates]
        features = np.concatenate([np.empty(0, int), *ranges])
        rows = [["feature", "of an edge that is", "weight"]]
        for feature in features[np.argsort(-self.weights[features], kind="stable")[:_LISTED_FEATURES]]:
            number = int(np.searchsorted(offsets, feature, "right")) - 1
            template = self.features.templates[number]
            values = self.features.tuples[number][feature - offsets[number]]
            description = " ".join(map(shown, atoms_of(template), values))
            rows.append([description, template.edges, f"{self.weights[feature]:.2f}"])
        return rows

    def tables(self) -> dict[str, list[list[str]]]:
        return {"Heaviest features": self.heaviest_features(range(len(self.features.templates)))} | super().tables()

    def stored_part(self) -> StoredPart:
        own = StoredPart({"pcfg": self.pcfg, "filter": asdict(self.filter)}, {"weights": self.weights})
        supertagger = self.supertagger.stored_part(SUPERTAGGER_NAME)
        return StoredPart.joined((own, self.features.stored_part(), supertagger, self.extractor.stored_part()))

    @classmethod
    def from_stored(cls, stored: StoredModel) -> Self:
        return cls(**cls.stored_fields(stored))

    @classmethod
    def stored_fields(cls, stored: StoredModel) -> dict[str, Any]:
        """The constructor's keyword arguments. A subclass adds its own."""
        about = stored.description
        tensors = stored.tensors
        return cls.common_fields(stored) | {
            "extractor": cls.extractor_class.from_stored(about, tensors),
            "supertagger": Tagger.from_stored(SUPERTAGGER_NAME, about, tensors),
            "filter": SupertagFilter(**about["filter"]),
            "pcfg": about["pcfg"],
            "features": FeatureSet.from_stored(about, tensors),
            "weights": tensors["weights"].copy(),
        }
