"""What each word is to its head, and the order in which a head takes its dependents."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum, auto
from itertools import pairwise
from typing import Final


class Job(Enum):
    """The ways in which a dependent joins its head. Each stands for some of UD's relations."""

    SUBJECT = auto()
    COMPLEMENT = auto()
    MODIFIER = auto()
    AUXILIARY = auto()
    COPULA = auto()
    MARKER = auto()
    """An adposition or a subordinator."""
    LOOSE_CLAUSE = auto()
    CONJUNCT = auto()
    CONJUNCTION = auto()
    PUNCTUATION = auto()


_JOBS: Final = {
    **dict.fromkeys(("nsubj", "csubj", "expl"), Job.SUBJECT),
    **dict.fromkeys(("obj", "iobj", "ccomp", "xcomp"), Job.COMPLEMENT),
    **dict.fromkeys(("case", "mark"), Job.MARKER),
    "aux": Job.AUXILIARY,
    "cop": Job.COPULA,
    "parataxis": Job.LOOSE_CLAUSE,
    "conj": Job.CONJUNCT,
    "cc": Job.CONJUNCTION,
    "punct": Job.PUNCTUATION,
}
# The wider a dependent's scope, the later it joins. Whatever is not listed joins first, the right side before the left.
_SCOPE_ON_THE_RIGHT = 0
_SCOPE_ON_THE_LEFT = 1
_SCOPES: Final = {Job.AUXILIARY: 2, Job.COPULA: 2, Job.SUBJECT: 3, Job.LOOSE_CLAUSE: 4, Job.MARKER: 5}
_JUST_WIDER = 0.5


class DependencyTree:
    """A tree as the conversion sees it. Words count from 0.

    Args:
        heads: counted from 1, with 0 for the root. No arcs may cross.
        relations: UD's main ones. Any other is a modifier's.
        word_classes: among UD's 17.

    >>> tree = DependencyTree([2, 0, 2], ["nsubj", "root", "obj"], ["NOUN", "VERB", "NOUN"])
    >>> tree.root, tree.outermost_first(1)
    (1, [0, 2])
    """

    def __init__(self, heads: Sequence[int], relations: Sequence[str], word_classes: Sequence[str]) -> None:
        self.relations = relations
        self.word_classes = word_classes
        self.root = heads.index(0)
        self.jobs = [_JOBS.get(relation, Job.MODIFIER) for relation in relations]
        self.dependents: list[list[int]] = [[] for _ in heads]
        """Of each word, from left to right."""
        for word, head in enumerate(heads):
            if head:
                self.dependents[head - 1].append(word)
        for word, job in enumerate(self.jobs):
            if job is Job.PUNCTUATION and self.dependents[word]:
                self.jobs[word] = Job.MODIFIER
        if Job.CONJUNCTION in self.jobs:
            self._move_conjunctions_to_their_conjuncts()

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
            return dependents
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
        widest = 0.0
        for word in outwards:
            if self.jobs[word] is Job.PUNCTUATION:  # it goes as soon as it is outermost, and holds up nothing
                scoped.append((float("inf"), word))
            else:
                widest = max(widest, self._scope(word, head))
                scoped.append((widest, word))
        return scoped

    def _scope(self, word: int, head: int) -> float:
        job = self.jobs[word]
        if word < head:
            return _SCOPES.get(job, _SCOPE_ON_THE_LEFT)
        if job is Job.CONJUNCT:  # what the second conjunct has of its own, the first does not share with it
            own_scopes = (_SCOPES.get(self.jobs[own], _SCOPE_ON_THE_LEFT) for own in self.dependents[word])
            return max(own_scopes, default=_SCOPE_ON_THE_LEFT) + _JUST_WIDER
        return _SCOPE_ON_THE_RIGHT if job is Job.SUBJECT else _SCOPES.get(job, _SCOPE_ON_THE_RIGHT)
