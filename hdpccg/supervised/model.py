"""What every model that is learned from a treebank has, and must do."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np

from hdpccg.corpus.documents import Tokens
from hdpccg.corpus.sentence import Phrase, Sentence
from hdpccg.forest.compiled import Floats, Ints
from hdpccg.forest.forest import Forest
from hdpccg.grammar.categories import parse_category
from hdpccg.grammar.derivations import Derivation
from hdpccg.runs.model_files import StoredModel
from hdpccg.supervised.formalisms import FORMALISMS
from hdpccg.supervised.grammar import TreebankGrammar
from hdpccg.supervised.settings import Attempt, SearchSettings

_LISTED_WORDS, _LISTED_RULES = 200, 20


@dataclass
class Profile:
    """Facts about the training trees that do not depend on the kind of model."""

    formalism: str
    tags: list[str]
    """Empty if the model reads words alone."""
    indices: dict[str, str]
    """The usual indexed form of a "category", and of a "category word" that has another."""
    lexicon: dict[str, dict[str, int]]
    """The counts of the entries of each tag, or without tags, of the commonest words."""

    @classmethod
    def of(cls, sentences: Sequence[Sentence], tagged: bool) -> Profile:
        lexicon: defaultdict[str, Counter[str]] = defaultdict(Counter)
        forms: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for sentence in sentences:
            for leaf in sentence.derivation.leaves() if sentence.derivation else ():
                lexicon[leaf.tag if tagged else leaf.word][str(leaf.category)] += 1
                for key in (str(leaf.category), f"{leaf.category} {leaf.word.lower()}") if leaf.indexed else ():
                    forms[key][leaf.indexed] += 1
        usual = {key: counts.most_common(1)[0][0] for key, counts in forms.items()}
        indices = {key: form for key, form in usual.items() if " " not in key or form != usual[key.split()[0]]}
        ranked = sorted(lexicon, key=lambda key: -lexicon[key].total())[: None if tagged else _LISTED_WORDS]
        listed = {key: dict(lexicon[key].most_common()) for key in ranked}
        return cls(sentences[0].formalism, sorted(lexicon) if tagged else [], indices, listed)

    def shares(self) -> dict[str, list[tuple[str, float]]]:
        totals = {key: sum(counts.values()) for key, counts in self.lexicon.items()}
        return {key: [(entry, n / totals[key]) for entry, n in counts.items()] for key, counts in self.lexicon.items()}

    def leaf(self, entry: str, word: str, tag: str) -> Derivation:
        indexed = self.indices and (self.indices.get(f"{entry} {word.lower()}") or self.indices.get(entry))
        return Derivation(parse_category(entry), word=word, tag=tag, indexed=indexed or "")


class Scored(NamedTuple):
    forest: Forest
    scores: Floats
    """Of each edge."""


@dataclass
class TreebankModel(ABC):
    profile: Profile
    grammar: TreebankGrammar
    search: SearchSettings

    family: ClassVar[str]
    is_conditional: ClassVar[bool] = False
    """Whether a derivation's score has yet to be normalised over the sentence's forest."""
    growth: ClassVar[float] = 1.0
    """About how many times larger its forests are than the search settings say."""

    @abstractmethod
    def scored_forest(self, sentences: Sequence[Tokens], attempt: Attempt) -> Scored: ...

    @abstractmethod
    def own_parts(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """What the family adds to the stored description, and its tensors."""

    def phrases(self, spans: Ints, tokens: Tokens) -> list[Phrase] | None:
        """The Penn-style tree that a parse's rows of start, stop and label stand for, if the model has labels."""
        return None

    def tables(self) -> dict[str, list[list[str]]]:
        """For a person to read, by title."""
        rows = [["rule", "by", "count"]]
        for (_, left, right, parent, steps), count in self.grammar.rules[:_LISTED_RULES]:
            by = " ".join(map(FORMALISMS[self.profile.formalism].rule, steps))
            rows.append([f"{left} {right} ⇒ {parent}", by, f"{count:,.0f}"])
        return {"Commonest rules": rows}

    def stored(self, progress: dict[str, Any]) -> StoredModel:
        """docs/runs.md gives the format."""
        description, tensors = self.own_parts()
        shared = {"search": asdict(self.search), "productions": self.grammar.to_json()}
        return StoredModel({"family": self.family, **asdict(self.profile), **description, **shared}, tensors, progress)

    @staticmethod
    def shared_parts(stored: StoredModel) -> tuple[Profile, TreebankGrammar, SearchSettings]:
        about = stored.description
        profile = Profile(*(about[field.name] for field in fields(Profile)))
        return profile, TreebankGrammar.from_json(about["productions"]), SearchSettings(**about["search"])


def token_bounds(sentences: Sequence[Sequence[Any]]) -> Ints:
    return np.cumsum([0, *map(len, sentences)])


def within_ratio(scores: Floats, beta: float, widening: float) -> np.ndarray:
    """[token, entry]: whether the probability is at least beta ** widening times the token's best."""
    allowed = scores > -np.inf
    if beta > 0 and widening < np.inf and scores.size:
        allowed &= scores >= scores.max(1, keepdims=True) + np.log(beta) * widening
    return allowed
