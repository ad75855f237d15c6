"""A generative model: counted from the training trees' events, and applied to the same events of a forest."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, ClassVar

import numpy as np

from hdpccg.corpus.documents import Tokens
from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.corpus.shapes import is_mark
from hdpccg.forest.builder import build_forest
from hdpccg.forest.compiled import Floats, Ints
from hdpccg.forest.forest import Forest
from hdpccg.forest.productions import Lattice
from hdpccg.forest.tuples import distinct
from hdpccg.generative.annotation import annotated
from hdpccg.generative.declarations import EVENTS, MODELS, WORD_OUTCOMES, Declaration, Design
from hdpccg.generative.estimates import Estimate
from hdpccg.generative.events import EventReader, Text
from hdpccg.generative.lexicon import Lexicon, Vocabulary
from hdpccg.generative.settings import GenerativeSettings
from hdpccg.grammar.categories import is_modifier, parse_category, target
from hdpccg.runs.model_files import StoredModel
from hdpccg.supervised.model import Profile, Scored, TreebankModel, token_bounds, within_ratio
from hdpccg.supervised.settings import Attempt

_FARTHEST = {"words": 2, "verbs": 1, "marks": 3}
_VERB_FORMS = ("dcl", "b", "pt", "pss", "ng", "q", "inv")
_TREES_AT_ONCE = 4096


@dataclass
class GenerativeModel(TreebankModel):
    name: str
    design: Design
    lexicon: Lexicon
    estimates: list[Estimate]

    family: ClassVar[str] = "generative"

    @classmethod
    def train(
        cls, sentences: Sequence[Sentence], tagged: bool, settings: GenerativeSettings
    ) -> tuple[GenerativeModel, float]:
        """The model, and the log-likelihood of the trees under it."""
        design, profile = MODELS[settings.model.name], Profile.of(sentences, tagged)
        derivations = [sentence.derivation for sentence in sentences if sentence.derivation]
        grammar, trees = annotated(derivations, _variables(design))
        leaves = [leaf for tree in derivations for leaf in tree.leaves()]
        tokens = [(leaf.word, leaf.tag if tagged else BLANK) for leaf in leaves]
        vocabulary = Vocabulary.of(tokens, settings.model.rare)
        lexicon = Lexicon.of(
            vocabulary,
            vocabulary.numbers(tokens),
            np.searchsorted(profile.tags, [tag for _, tag in tokens]) if tagged else None,
            np.array([grammar.entry_numbers[str(leaf.category)] for leaf in leaves]),
            settings.model.smooth_from if settings.model.smooth_lexicon else None,
        )
        model = cls(profile, grammar, settings.search, settings.model.name, design, lexicon, [])
        found: list[list[tuple[Ints, Floats]]] = []
        for first in range(0, len(trees), _TREES_AT_ONCE):
            part = slice(first, first + _TREES_AT_ONCE)
            text = model.text([list(zip(each.words, each.tags, strict=True)) for each in sentences[part]])
            found.append([distinct(events)[:2] for _, events in model.events(grammar.forest_of(trees[part]), text)])
        for declaration, parts in zip(model.declarations, zip(*found, strict=True), strict=True):
            events, counts = map(np.concatenate, zip(*parts, strict=True))
            model.estimates.append(Estimate(declaration, *distinct(events, counts)[:2]))
        likelihood = sum(each.counts @ np.log(model.probabilities(each, each.events)) for each in model.estimates)
        return model, float(likelihood)

    @cached_property
    def declarations(self) -> list[Declaration]:
        return list(map(Declaration.parse, self.design.distributions))

    @cached_property
    def _reader(self) -> EventReader:
        return EventReader(self.grammar)

    @cached_property
    def _is_verb(self) -> np.ndarray:
        """By word: whether most of its tokens had a verb's category. That needs no tagset."""
        categories = map(parse_category, self.grammar.entries)
        verbal = np.array([target(each).feature in _VERB_FORMS and not is_modifier(each) for each in categories])
        joint = self.lexicon.probabilities * self.grammar.entry_counts
        return joint @ np.where(verbal, 1, -1) > 0

    def text(self, sentences: Sequence[Tokens]) -> Text:
        tokens = list(chain.from_iterable(sentences))
        words = self.lexicon.vocabulary.numbers(tokens if self.profile.tags else ((word, BLANK) for word, _ in tokens))
        match self.design.distance:
            case "verbs":
                counted = self._is_verb[words]
            case "marks":
                counted = np.array([is_mark(word) for word, _ in tokens])
            case _:
                counted = np.ones(len(words))
        return Text(words, np.append(0, np.cumsum(counted)).astype(np.int32), _FARTHEST[self.design.distance])

    def events(self, forest: Forest, text: Text) -> Iterator[tuple[Ints, Ints]]:
        """For each distribution: the edges that it applies to, and its variables there."""
        edges, columns = self._reader.read(forest, text, _variables(self.design))
        chosen = {name: np.flatnonzero(np.isin(columns["exp"], kinds, kind="table")) for name, kinds in EVENTS.items()}
        for declaration in self.declarations:
            rows = chosen[declaration.events]
            yield edges[rows], np.stack([columns[name][rows] for name in declaration.variables], 1)

    def outcomes(self, variable: str) -> int:
        """How many values it has."""
        if variable in WORD_OUTCOMES:
            return len(self.lexicon.vocabulary)
        if variable in WORD_OUTCOMES.values():
            return len(self.grammar.entries)
        if variable.startswith("d"):
            return _FARTHEST[self.design.distance] + 1
        return len(EVENTS["node"]) if variable == "exp" else 2 if "conj" in variable else len(self._reader.categories)

    def probabilities(self, estimate: Estimate, events: Ints) -> Floats:
        outcome = estimate.declaration.outcome
        if outcome in WORD_OUTCOMES:
            return estimate.probabilities(events, self.lexicon.probabilities[events[:, -1], events[:, 0]])
        return estimate.probabilities(events, 1 / self.outcomes(outcome))

    def edge_scores(self, forest: Forest, text: Text) -> Floats:
        scores = np.zeros(len(forest.edges))
        for estimate, (edges, events) in zip(self.estimates, self.events(forest, text), strict=True):
            scores += np.bincount(edges, np.log(self.probabilities(estimate, events)), len(scores))
        return scores

    def scored_forest(self, sentences: Sequence[Tokens], attempt: Attempt) -> Scored:
        text = self.text(sentences)
        with np.errstate(divide="ignore"):
            emissions = np.log(self.lexicon.probabilities[text.words])
        allowed = within_ratio(emissions + np.log(self.grammar.entry_counts), self.search.beta, attempt.widening)
        lattice = Lattice.where(allowed, emissions, token_bounds(sentences))
        forest = build_forest(self.grammar.table, lattice, attempt.beam, True, attempt.is_last)
        return Scored(forest, self.edge_scores(forest, text))

    def own_parts(self) -> tuple[dict[str, Any], dict[str, Any]]:
        lexicon = self.lexicon
        description = {
            "name": self.name,
            "distributions": list(self.design.distributions),
            "distance": self.design.distance,
            "smooth_from": lexicon.smooth_from,
            "classes": lexicon.vocabulary.classes,
            "words": lexicon.vocabulary.words,
        }
        tables = {"lexicon": lexicon, **{f"distribution{number}": each for number, each in enumerate(self.estimates)}}
        tensors = {
            f"{name}.{part}": getattr(each, part) for name, each in tables.items() for part in ("events", "counts")
        }
        return description, tensors

    @classmethod
    def from_stored(cls, stored: StoredModel) -> GenerativeModel:
        about = stored.description

        def table(name: str) -> tuple[Ints, Floats]:
            return stored.tensors[f"{name}.events"], stored.tensors[f"{name}.counts"]

        design = Design(tuple(about["distributions"]), about["distance"])
        lexicon = Lexicon(Vocabulary(about["classes"], about["words"]), *table("lexicon"), about["smooth_from"])
        estimates = [
            Estimate(Declaration.parse(text), *table(f"distribution{number}"))
            for number, text in enumerate(design.distributions)
        ]
        return cls(*cls.shared_parts(stored), about["name"], design, lexicon, estimates)


def _variables(design: Design) -> set[str]:
    return {name for text in design.distributions for name in Declaration.parse(text).variables}
