r"""Gives a dependency tree its categories, from the root down, in the inducer's atoms S and N.

A node of category X whose outermost dependent stands on the right has these children:

    the dependent is     head     dependent
    an argument          X/A      A            A is N, S or S\N
    a modifier           X        Y\Y          Y is X less its arguments, or S\N, and the two compose
    a marker, or copula  N or S   X\N or X\S
    a conjunct           X        X[conj]
    punctuation          X        punct

A noun phrase or a clause that is wanted as something else, and has no marker, changes its type, as "last week" does.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Final, NamedTuple

from hdpccg.grammar.categories import (
    BACKWARD,
    CONJ,
    FORWARD,
    PUNCTUATION,
    VERB_PHRASE,
    Category,
    Conjunct,
    Functor,
    N,
    S,
    is_modifier,
    target,
)
from hdpccg.grammar.combinators import Combinator
from hdpccg.grammar.conversion.attachment import DependencyTree, Job
from hdpccg.grammar.derivations import Derivation

_VERBAL: Final = frozenset(("VERB", "AUX"))
_NOMINAL: Final = frozenset(("NOUN", "PROPN", "PRON", "SYM", "X"))
_FUNCTORS: Final = frozenset(("ADP", "SCONJ", "PART", "CCONJ"))
"""Where a treebank makes these heads, they take arguments without being clauses."""
_ARGUMENTS: Final = (Job.SUBJECT, Job.COMPLEMENT)
_MOST_PENDING = 3  # arguments that a modifier can compose past


class Goal(NamedTuple):
    """What a phrase has to be."""

    category: Category
    modifies: bool = False
    r"""The category does not tell: (S\N)/(S\N) is that of "often", and of "tries"."""


class Step(NamedTuple):
    """One node of a spine."""

    category: Category
    combinator: Combinator
    dependent: int | None
    """None for a change of type."""


class Spines:
    r"""The derivation of a dependency tree. Its lexical categories are known before any `Derivation` is built.

    >>> spines = Spines(DependencyTree([2, 0, 4, 2], "nsubj root case obl".split(), "NOUN VERB ADP NOUN".split()))
    >>> print(*spines.categories)
    N S\N ((S\N)\(S\N))/N N
    >>> spines.derivation([("Dogs", "NOUN"), ("bark", "VERB"), ("at", "ADP"), ("cats", "NOUN")]).heads()
    [2, 0, 4, 2]
    """

    def __init__(self, tree: DependencyTree) -> None:
        self._tree = tree
        self._goals = {tree.root: Goal(self._own_category(tree.root, tree.dependents[tree.root]) or N)}
        self._steps: dict[int, list[Step]] = {}
        """Outermost first, and each head before its dependents."""
        self.categories: list[Category] = [N] * len(tree.jobs)
        pending = [tree.root]
        while pending:
            word = pending.pop()
            self._descend(word)
            pending += tree.dependents[word]

    def derivation(self, tokens: Sequence[tuple[str, str]]) -> Derivation:
        """The tree over these words and tags."""
        phrases: dict[int, Derivation] = {}
        for word, steps in reversed(self._steps.items()):
            phrase = Derivation(self.categories[word], word=tokens[word][0], tag=tokens[word][1])
            for category, combinator, dependent in reversed(steps):
                if dependent is None:
                    phrase = Derivation(category, (phrase,), combinator)
                elif dependent < word:
                    phrase = Derivation(category, (phrases[dependent], phrase), combinator, head=1)
                else:
                    phrase = Derivation(category, (phrase, phrases[dependent]), combinator, head=0)
            phrases[word] = phrase
        return phrases[self._tree.root]

    def _descend(self, word: int) -> None:
        """Find the word's steps and its category, and the goals of its dependents."""
        steps = self._steps[word] = []
        goal = self._goals[word]
        remaining = list(self._tree.outermost_first(word))
        while remaining:
            if isinstance(goal.category, Conjunct):  # its conjunction is on the left, and nothing may be outside that
                remaining.insert(0, remaining.pop(remaining.index(min(remaining))))
            elif changed := self._changed_type(word, goal, remaining):
                steps.append(Step(goal.category, Combinator.TYPE_CHANGING, None))
                goal = Goal(changed)
            dependent = remaining.pop(0)
            combinator, inner_goal, self._goals[dependent] = self._split(word, goal, dependent, remaining)
            steps.append(Step(goal.category, combinator, dependent))
            goal = inner_goal
        self.categories[word] = goal.category

    def _own_category(self, word: int, dependents: Sequence[int]) -> Category | None:
        """What the word makes with these dependents by nature: a clause, a noun phrase, or neither."""
        word_class = self._tree.word_classes[word]
        if word_class in _VERBAL:
            return S
        if word_class in _FUNCTORS:
            return None
        if self._has(dependents, *_ARGUMENTS, Job.COPULA):
            return S
        return N if word_class in _NOMINAL else None

    def _changed_type(self, word: int, goal: Goal, remaining: Sequence[int]) -> Category | None:
        if self._has(remaining[:1], Job.PUNCTUATION) or (goal.modifies and self._has(remaining, Job.MARKER)):
            return None
        own = self._own_category(word, remaining)
        fits = not goal.modifies and target(goal.category) == own
        return None if fits else own

    def _split(self, word: int, goal: Goal, dependent: int, inner: Sequence[int]) -> tuple[Combinator, Goal, Goal]:
        """The combinator of a node, and the goals of its head and its dependent. `inner` join before that one."""
        job = self._tree.jobs[dependent]
        is_left = dependent < word
        category = goal.category
        if isinstance(category, Conjunct) and dependent == self._conjunction(word, [dependent, *inner]):
            return Combinator.CONJUNCTION, goal._replace(category=category.category), Goal(CONJ, modifies=True)
        if job is Job.PUNCTUATION:
            return Combinator.LEFT_PUNCTUATION if is_left else Combinator.RIGHT_PUNCTUATION, goal, Goal(PUNCTUATION)
        if job is Job.CONJUNCT:
            second = Goal(Conjunct(category), goal.modifies)
            if is_left and self._conjunction(word, inner) is not None:
                return Combinator.COORDINATION, second, goal
            if not is_left and self._conjunction(dependent, self._tree.dependents[dependent]) is not None:
                return Combinator.COORDINATION, goal, second

        core, pending = _core(category, goal.modifies)
        if pending < _MOST_PENDING:
            if job in _ARGUMENTS:
                argument = self._argument_category(dependent)
                functor = _functor(category, BACKWARD if is_left else FORWARD, argument)
                return _application(is_forward=not is_left), Goal(functor, goal.modifies), Goal(argument)
            if taken := self._taken_by(job, word, goal, inner):
                functor = _functor(category, FORWARD if is_left else BACKWARD, taken)
                return _application(is_forward=is_left), Goal(taken), Goal(functor, goal.modifies or job is Job.MARKER)
        slash = FORWARD if is_left else BACKWARD
        return _composition(category, pending, slash), goal, Goal(_functor(core, slash, core), modifies=True)

    def _taken_by(self, job: Job, word: int, goal: Goal, inner: Sequence[int]) -> Category | None:
        """The category as which a marker or a copula takes the rest of its phrase. None if it only modifies that."""
        if job is Job.MARKER and goal.modifies:
            return self._own_category(word, inner) or N
        is_predicate = job is Job.COPULA and not goal.modifies and self._own_category(word, inner) != S
        return N if is_predicate else None

    def _argument_category(self, word: int) -> Category:
        dependents = self._tree.dependents[word]
        if self._own_category(word, dependents) != S:
            return N
        shares_subject = self._tree.relations[word] == "xcomp" and not self._has(dependents, Job.SUBJECT)
        return VERB_PHRASE if shares_subject else S

    def _conjunction(self, word: int, dependents: Sequence[int]) -> int | None:
        """What opens the word's phrase as a second conjunct: a conjunction after any marks, or else the first mark."""
        first_mark = None
        for dependent in sorted(each for each in dependents if each < word):
            job = self._tree.jobs[dependent]
            if job is Job.CONJUNCTION:
                return dependent
            if job is not Job.PUNCTUATION:
                break
            first_mark = dependent if first_mark is None else first_mark
        return first_mark

    def _has(self, dependents: Sequence[int], *jobs: Job) -> bool:
        return any(self._tree.jobs[dependent] in jobs for dependent in dependents)


_functor = lru_cache(maxsize=4096)(Functor)


@lru_cache(maxsize=4096)
def _core(category: Category, modifies: bool) -> tuple[Category, int]:
    """What a modifier of this category applies to, and how many arguments it must compose past to reach that."""
    pending = 0
    while isinstance(category, Functor) and category != VERB_PHRASE:
        is_simple = not isinstance(category.argument, Functor) or category.argument == VERB_PHRASE
        if modifies and is_modifier(category) and is_simple:
            break
        category = category.result
        pending += 1
    return category, pending


def _application(is_forward: bool) -> Combinator:
    return Combinator.FORWARD_APPLICATION if is_forward else Combinator.BACKWARD_APPLICATION


def _composition(modified: Category, pending: int, slash: str) -> Combinator:
    """How a modifier with this slash joins a phrase that lacks so many arguments."""
    is_harmonic = isinstance(modified, Functor) and modified.slash == slash
    kind = ("", "B" if is_harmonic else "Bx", "B2", "B3")[pending]
    return Combinator((">" if slash == FORWARD else "<") + kind)
