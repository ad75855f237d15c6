"""A generative model: counted from the training trees' events, and applied to the same events of a forest.

An edge scores the summed log probabilities of its events, so a derivation scores log p(words, derivation).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import ClassVar, NamedTuple, Self

import numpy as np

from hdpccg.arrays import Bools, Floats, Ints, bounds_of
from hdpccg.corpus.sentence import BLANK, Sentence, Tokens
from hdpccg.corpus.shapes import is_punctuation_mark
from hdpccg.forest.builder import build_forest
from hdpccg.forest.forest import Forest
from hdpccg.forest.productions import Lattice
from hdpccg.forest.tuples import Distinct, distinct
from hdpccg.grammar.categories import is_modifier, parse_category, target
from hdpccg.models.generative.annotation import annotated
from hdpccg.models.generative.declarations import EVENTS, MODELS, WORD_OUTCOMES, Declaration, ModelDeclaration
from hdpccg.models.generative.estimates import Estimate
from hdpccg.models.generative.events import EncodedWords, EventReader
from hdpccg.models.generative.lexicon import Lexicon, Vocabulary
from hdpccg.models.generative.settings import GenerativeSettings, ModelSettings
from hdpccg.runs.model_files import StoredModel, StoredPart
from hdpccg.supervised.grammar import Production, TreebankGrammar
from hdpccg.supervised.model import ForestModel, ScoredForest, within_ratio
from hdpccg.supervised.settings import Attempt
from hdpccg.supervised.summary import TreebankSummary

_FARTHEST = {"words": 2, "verbs": 1, "marks": 3}  # the paper's largest class of each kind of distance
_VERB_FORMS = ("dcl", "b", "pt", "pss", "ng", "q", "inv")  # CCGbank's features on a verb's S
_TREES_AT_ONCE = 4096  # which bounds the memory of counting


class DistributionEvents(NamedTuple):
    """The events of a forest that one distribution applies to."""

    edges: Ints
    values: Ints
    """[event, variable], with the declaration's variables."""


@dataclass
class GenerativeModel(ForestModel):
    """One of the twelve models, with its counts."""

    name: str
    declaration: ModelDeclaration
    lexicon: Lexicon
    estimates: list[Estimate]
    """One for each of the declared distributions."""

    family: ClassVar[str] = "generative"

    @classmethod
    def train(cls, sentences: Sequence[Sentence], tagged: bool, settings: GenerativeSettings) -> GenerativeModel:
        """Count the sentences' derivations. If `tagged`, rare words are known by their tags."""
        declaration = MODELS[settings.model.name]
        summary = TreebankSummary.of(sentences, tagged)
        derivations = [sentence.derivation for sentence in sentences if sentence.derivation]
        grammar, trees = annotated(derivations, declaration.variables)
        lexicon = _count_lexicon(sentences, summary, grammar, settings.model)
        model = cls(summary, grammar, settings.search, settings.model.name, declaration, lexicon, estimates=[])
        model.estimates = model._count_events(sentences, trees)
        return model

    def _count_events(self, sentences: Sequence[Sentence], trees: Sequence[Sequence[Production]]) -> list[Estimate]:
        chunks: list[list[Distinct]] = [[] for _ in self.distributions]
        for first in range(0, len(trees), _TREES_AT_ONCE):
            part = slice(first, first + _TREES_AT_ONCE)
            text = self.encode([sentence.tokens for sentence in sentences[part]])
            for own, events in zip(chunks, self.events(self.grammar.forest_of(trees[part]), text), strict=True):
                own.append(distinct(events.values))
        estimates = []
        for distribution, own in zip(self.distributions, chunks, strict=True):
            merged = distinct(
                np.concatenate([each.rows for each in own]), np.concatenate([each.counts for each in own])
            )
            estimates.append(Estimate(distribution, merged.rows, merged.counts))
        return estimates

    def training_log_likelihood(self) -> float:
        """Of the trees that were counted."""
        return float(sum(each.counts @ np.log(self.probabilities(each, each.events)) for each in self.estimates))

    @cached_property
    def distributions(self) -> list[Declaration]:
        """The declared distributions, parsed."""
        return list(map(Declaration.parse, self.declaration.distributions))

    @cached_property
    def _reader(self) -> EventReader:
        return EventReader(self.grammar)

    @cached_property
    def _is_verb(self) -> Bools:
        """By word: whether most of its tokens had a verb's category. That needs no tagset."""
        categories = map(parse_category, self.grammar.entries)
        is_verbal = np.array([target(each).feature in _VERB_FORMS and not is_modifier(each) for each in categories])
        tokens = self.lexicon.probabilities * self.grammar.entry_counts
        return tokens @ np.where(is_verbal, 1, -1) > 0

    def encode(self, sentences: Sequence[Tokens]) -> EncodedWords:
        """Number the words of a batch, and count what its distances count."""
        tokens = list(chain.from_iterable(sentences))
        words = self.lexicon.vocabulary.numbers(tokens if self.summary.tags else ((word, BLANK) for word, _ in tokens))
        distance = self.declaration.distance
        match distance:
            case "verbs":
                is_counted = self._is_verb[words]
            case "marks":
                is_counted = np.array([is_punctuation_mark(word) for word, _ in tokens])
            case _:
                is_counted = np.ones(len(words), bool)
        return EncodedWords(words, np.append(0, np.cumsum(is_counted)).astype(np.int32), _FARTHEST[distance])

    def events(self, forest: Forest, text: EncodedWords) -> Iterator[DistributionEvents]:
        """The events of each distribution in turn."""
        edges, columns = self._reader.read(forest, text, self.declaration.variables)
        by_kind = {name: np.flatnonzero(np.isin(columns["exp"], kinds, kind="table")) for name, kinds in EVENTS.items()}
        for distribution in self.distributions:
            rows = by_kind[distribution.events]
            values = np.stack([columns[name][rows] for name in distribution.variables], 1)
            yield DistributionEvents(edges[rows], values)

    def outcomes(self, variable: str) -> int:
        """How many values a variable has."""
        if variable in WORD_OUTCOMES:
            return len(self.lexicon.vocabulary)
        if variable in WORD_OUTCOMES.values():
            return len(self.grammar.entries)
        if variable.startswith("d"):
            return _FARTHEST[self.declaration.distance] + 1
        if variable.startswith("conj"):
            return 2
        return len(EVENTS["node"]) if variable == "exp" else len(self._reader.categories)

    def probabilities(self, estimate: Estimate, events: Ints) -> Floats:
        """The probability of each of one distribution's events."""
        outcome = estimate.declaration.outcome
        if outcome not in WORD_OUTCOMES:
            return estimate.probabilities(events, base=1 / self.outcomes(outcome))
        categories = events[:, 0]  # a word's first context is always its category
        words = events[:, -1]
        return estimate.probabilities(events, base=self.lexicon.probabilities[words, categories])

    def edge_scores(self, forest: Forest, text: EncodedWords) -> Floats:
        """The log probability of all of each edge's events."""
        scores = np.zeros(len(forest.edges))
        for estimate, events in zip(self.estimates, self.events(forest, text), strict=True):
            scores += np.bincount(events.edges, np.log(self.probabilities(estimate, events.values)), len(scores))
        return scores

    def scored_forest(self, sentences: Sequence[Tokens], attempt: Attempt) -> ScoredForest:
        text = self.encode(sentences)
        with np.errstate(divide="ignore"):
            emissions = np.log(self.lexicon.probabilities[text.words])
        # By Bayes' rule, the sum ranks a word's categories by p(category | word). It is large, and so is not kept.
        allowed = within_ratio(emissions + np.log(self.grammar.entry_counts), self.search.beta, attempt.widening)
        lattice = Lattice.where(allowed, emissions, bounds_of(sentences))
        forest = build_forest(self.grammar.table, lattice, attempt.beam, with_heads=True, glue=attempt.is_last)
        return ScoredForest(forest, self.edge_scores(forest, text))

    def stored_part(self) -> StoredPart:
        lexicon = self.lexicon
        description = {
            "name": self.name,
            "distributions": list(self.declaration.distributions),
            "distance": self.declaration.distance,
            "smooth_from": lexicon.smooth_from,
            "classes": lexicon.vocabulary.classes,
            "words": lexicon.vocabulary.words,
        }
        tensors = {"lexicon.events": lexicon.events, "lexicon.counts": lexicon.counts}
        for number, estimate in enumerate(self.estimates):
            tensors[f"distribution{number}.events"] = estimate.events
            tensors[f"distribution{number}.counts"] = estimate.counts
        return StoredPart(description, tensors)

    @classmethod
    def from_stored(cls, stored: StoredModel) -> Self:
        about = stored.description
        tensors = stored.tensors
        declaration = ModelDeclaration(tuple(about["distributions"]), about["distance"])
        vocabulary = Vocabulary(about["classes"], about["words"])
        return cls(
            **cls.common_fields(stored),
            name=about["name"],
            declaration=declaration,
            lexicon=Lexicon(vocabulary, tensors["lexicon.events"], tensors["lexicon.counts"], about["smooth_from"]),
            estimates=[
                Estimate(
                    Declaration.parse(text), tensors[f"distribution{at}.events"], tensors[f"distribution{at}.counts"]
                )
                for at, text in enumerate(declaration.distributions)
            ],
        )


def _count_lexicon(
    sentences: Sequence[Sentence], summary: TreebankSummary, grammar: TreebankGrammar, settings: ModelSettings
) -> Lexicon:
    leaves = [leaf for sentence in sentences if sentence.derivation for leaf in sentence.derivation.leaves()]
    tokens = [(leaf.word, leaf.tag if summary.tags else BLANK) for leaf in leaves]
    vocabulary = Vocabulary.of(tokens, settings.rare)
    return Lexicon.of(
        vocabulary,
        words=vocabulary.numbers(tokens),
        tags=np.searchsorted(summary.tags, [tag for _, tag in tokens]) if summary.tags else None,
        entries=np.array([grammar.entry_numbers[str(leaf.category)] for leaf in leaves]),
        smooth_from=settings.smooth_from if settings.smooth_lexicon else None,
    )
