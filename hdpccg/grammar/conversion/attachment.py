"""What each word is to its head, and the order in which a head takes its dependents."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from enum import Enum, auto
from functools import lru_cache
from itertools import pairwise
from math import inf
from typing import Final, NamedTuple


class Word(NamedTuple):
    """What the conversion looks at."""

    form: str
    word_class: str
    """One of UD's 17."""
    relation: str
    """UD's, with any subtype. One that is not known is a modifier's."""
    features: str = "_"

    @property
    def main_relation(self) -> str:
        """Without the subtype."""
        return self.relation.partition(":")[0]

    def has(self, feature: str, *values: str) -> bool:
        """Whether its FEATS give the feature one of these values."""
        return not _values_of(self.features, feature).isdisjoint(values)


@lru_cache(maxsize=1 << 14)
def _values_of(features: str, feature: str) -> frozenset[str]:
    pairs = (pair.partition("=") for pair in features.split("|"))
    return frozenset(value for name, _, values in pairs if name == feature for value in values.split(","))


class Job(Enum):
    """The ways in which a dependent joins its head. Each stands for some of UD's relations."""

    SUBJECT = auto()
    COMPLEMENT = auto()
    MODIFIER = auto()
    DETERMINER = auto()
    AUXILIARY = auto()
    COPULA = auto()
    MARKER = auto()
    """An adposition or a subordinator."""
    OPERATOR = auto()
    """A relative or interrogative phrase that opens its clause."""
    LOOSE_CLAUSE = auto()
    CONJUNCT = auto()
    CONJUNCTION = auto()
    PUNCTUATION = auto()


VERBAL: Final = frozenset(("VERB", "AUX"))
NOMINAL: Final = frozenset(("NOUN", "PROPN", "PRON", "SYM", "X"))
ARGUMENTS: Final = (Job.SUBJECT, Job.COMPLEMENT)
CLOSE_RELATIONS: Final = frozenset(("amod", "compound", "flat", "fixed", "nummod", "goeswith", "clf", "name", "mwe"))
"""These modify a bare noun. The last two are from UD's first version, as are some of the next table."""

_JOBS: Final = {
    **dict.fromkeys(("nsubj", "csubj", "expl", "nsubjpass", "csubjpass"), Job.SUBJECT),
    **dict.fromkeys(("obj", "iobj", "ccomp", "xcomp", "obl:arg", "dobj"), Job.COMPLEMENT),
    **dict.fromkeys(("det", "nmod:poss"), Job.DETERMINER),
    **dict.fromkeys(("aux", "auxpass"), Job.AUXILIARY),
    **dict.fromkeys(("case", "mark"), Job.MARKER),
    **dict.fromkeys(("det:predet", "expl:pv", "expl:pass", "expl:impers"), Job.MODIFIER),
    "cop": Job.COPULA,
    "parataxis": Job.LOOSE_CLAUSE,
    "conj": Job.CONJUNCT,
    "cc": Job.CONJUNCTION,
    "punct": Job.PUNCTUATION,
}
# The wider a dependent's scope, the later it joins.
_CLOSE_ON_THE_RIGHT = 0
_ON_THE_LEFT = 10
_ON_A_NOUN_PHRASE = 30
_ADPOSITION = 40
_ON_A_PREDICATE = 60
_SCOPES: Final = {
    Job.DETERMINER: 20,
    Job.AUXILIARY: 50,
    Job.COPULA: 50,
    Job.SUBJECT: 70,
    Job.LOOSE_CLAUSE: 80,
    Job.OPERATOR: 90,
    Job.MARKER: 90,
}


class DependencyTree:
    """A tree as the conversion sees it. Words count from 0.

    Args:
        heads: counted from 1, with 0 for the one root. No arcs may cross.
        words: one for each.
        own_heads: the heads before any crossing arcs were lifted.

    >>> words = [Word("Dogs", "NOUN", "nsubj"), Word("chase", "VERB", "root"), Word("cats", "NOUN", "obj")]
    >>> tree = DependencyTree([2, 0, 2], words)
    >>> tree.root, tree.outermost_first(1)
    (1, [0, 2])
    """

    def __init__(self, heads: Sequence[int], words: Sequence[Word], own_heads: Sequence[int] | None = None) -> None:
        self.words = words
        self.root = heads.index(0)
        self.own_heads = [head - 1 for head in own_heads or heads]
        self.jobs = [_JOBS.get(word.relation) or _JOBS.get(word.main_relation, Job.MODIFIER) for word in words]
        self.dependents: list[list[int]] = [[] for _ in heads]
        """Of each word, from left to right."""
        for word, head in enumerate(heads):
            if head:
                self.dependents[head - 1].append(word)
        for head, dependents in enumerate(self.dependents):
            if dependents:
                self._settle_jobs(head)
        if Job.CONJUNCTION in self.jobs:
            self._move_conjunctions_to_their_conjuncts()

    def has(self, dependents: Iterable[int], *jobs: Job) -> bool:
        """Whether any of these words has one of the jobs."""
        return any(self.jobs[dependent] in jobs for dependent in dependents)

    def is_clause(self, word: int, dependents: Iterable[int]) -> bool:
        """Whether the word makes a clause with these dependents. An adposition that is a head does not."""
        word_class = self.words[word].word_class
        if word_class in ("ADP", "SCONJ", "PART", "CCONJ"):
            return self.has(dependents, Job.SUBJECT, Job.COPULA)
        return word_class in VERBAL or self.has(dependents, *ARGUMENTS, Job.COPULA)

    def _settle_jobs(self, head: int) -> None:
        """A relation's usual job may not fit the head, or the word's place."""
        dependents = self.dependents[head]
        if self.jobs[head] is Job.PUNCTUATION:
            self.jobs[head] = Job.MODIFIER
        if self.is_clause(head, dependents) and (operator := self._operator(head)) is not None:
            self.jobs[operator] = Job.OPERATOR
        for word in dependents:
            job = self.jobs[word]
            is_lifted = self.own_heads[word] != head and job not in (Job.OPERATOR, Job.PUNCTUATION, Job.CONJUNCT)
            is_possessor_after = word > head and self.words[word].main_relation == "nmod"
            determines_nothing = job is Job.DETERMINER and (self.words[head].word_class in VERBAL or is_possessor_after)
            if is_lifted or determines_nothing:
                self.jobs[word] = Job.MODIFIER

    def _operator(self, head: int) -> int | None:
        """A question word after an argument stands in its usual place, and is an argument like any other."""
        for word in self.dependents[head]:
            if word > head or self.jobs[word] in (Job.AUXILIARY, Job.COPULA):
                break
            is_phrase = self.jobs[word] in (*ARGUMENTS, Job.MODIFIER) and not self.is_clause(
                word, self.dependents[word]
            )
            opening = (word, *(own for own in self.dependents[word] if own < word))
            if is_phrase and any(self.words[each].has("PronType", "Rel", "Int") for each in opening):
                return word
            if self.jobs[word] in ARGUMENTS:
                break
        return None

    def _move_conjunctions_to_their_conjuncts(self) -> None:
        """Some treebanks hang `and` from the first conjunct. In CCG it joins the second, as it does in UD."""
        for head, dependents in enumerate(self.dependents):
            for before, word in pairwise(dependents.copy()):
                is_pair = head < before and self.jobs[before] is Job.CONJUNCTION and self.jobs[word] is Job.CONJUNCT
                if is_pair:
                    dependents.remove(before)
                    self.dependents[word].insert(0, before)

    def outermost_first(self, head: int) -> list[int]:
        """The dependents, from the last that joins the head to the first."""
        dependents = self.dependents[head]
        if len(dependents) < 2:
            return list(dependents)
        left = self._with_scopes([word for word in reversed(dependents) if word < head], head)
        right = self._with_scopes([word for word in dependents if word > head], head)
        order = []
        while left and right:
            side = left if left[-1][0] > right[-1][0] else right
            order.append(side.pop()[1])
        return order + [word for _, word in reversed(left or right)]

    def _with_scopes(self, outwards: list[int], head: int) -> list[tuple[float, int]]:
        """No dependent can join before one that is nearer, so scopes only grow outwards."""
        scoped = []
        widest = 0
        for word in outwards:
            if self.jobs[word] is Job.PUNCTUATION:  # it goes as soon as it is outermost, and holds up nothing
                scoped.append((inf, word))
            else:
                widest = max(widest, self._scope(word, head))
                scoped.append((widest, word))
        return scoped

    def _scope(self, word: int, head: int) -> int:
        job = self.jobs[word]
        relation = self.words[word].main_relation
        if job is Job.CONJUNCT and word > head:  # what the second conjunct has of its own, the first does not share
            own = (self._scope(each, word) for each in self.dependents[word] if self.jobs[each] in _SCOPES)
            return max((_ON_A_NOUN_PHRASE, *own)) + 1
        if relation == "case" and self.words[head].word_class not in VERBAL:
            return _ADPOSITION
        if job in _SCOPES and not (job is Job.SUBJECT and word > head):
            return _SCOPES[job]
        if word < head:
            return _ON_THE_LEFT
        if self.words[head].word_class in VERBAL or relation in CLOSE_RELATIONS:
            return _CLOSE_ON_THE_RIGHT
        modifies_predicate = relation in ("obl", "advcl", "advmod") and self.words[head].word_class in NOMINAL
        return (
            _ON_A_PREDICATE if modifies_predicate and self.has(self.dependents[head], Job.COPULA) else _ON_A_NOUN_PHRASE
        )
