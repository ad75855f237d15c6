"""Gives a dependency tree its categories from the root down, and then builds its derivation from the leaves up."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from hdpccg.grammar.categories import Category, Conjunct
from hdpccg.grammar.combinators import Combinator
from hdpccg.grammar.conversion import phrases, slashes
from hdpccg.grammar.conversion.attachment import DependencyTree
from hdpccg.grammar.conversion.rules import Goal, Rules
from hdpccg.grammar.conversion.slashes import NP
from hdpccg.grammar.derivations import Derivation


class Step(NamedTuple):
    """One node of a spine."""

    category: Category
    combinator: Combinator
    dependent: int | None = None
    """None for a unary node."""


class Spines:
    r"""The derivation of a dependency tree. Its lexical categories are known before any `Derivation` is built.

    Args:
        tree: to convert.
        is_plain: whether to give the categories in an inducer's terms, as `slashes.plain` does.

    >>> from hdpccg.grammar.conversion.attachment import Word
    >>> words = Word("She", "PRON", "nsubj"), Word("runs", "VERB", "root"), Word("fast", "ADV", "advmod")
    >>> print(*Spines(DependencyTree([2, 0, 2], words)).categories)
    NP S[dcl]\NP (S\NP)\(S\NP)
    >>> print(Spines(DependencyTree([2, 0], words[:2]), is_plain=True).derivation(["PRP", "VBZ"]))
    {S {N She} {S\N runs}}
    """

    def __init__(self, tree: DependencyTree, is_plain: bool = False) -> None:
        self._tree = tree
        self._is_plain = is_plain
        self._rules = Rules(tree, has_plain_marks=is_plain)
        self._goals = {tree.root: Goal(phrases.own_category(tree, tree.root, tree.outermost_first(tree.root)) or NP)}
        self._steps: dict[int, list[Step]] = {}
        """Outermost first, and each head before its dependents."""
        self.categories: list[Category] = [NP] * len(tree.words)
        pending = [tree.root]
        while pending:
            word = pending.pop()
            self._descend(word)
            pending += tree.dependents[word]

    def derivation(self, tags: Sequence[str]) -> Derivation:
        """The tree, whose leaves have the words with these tags."""
        built: dict[int, Derivation] = {}
        for word, steps in reversed(self._steps.items()):
            phrase = Derivation(self.categories[word], word=self._tree.words[word].form, tag=tags[word])
            for full_category, combinator, dependent in reversed(steps):
                category = self._as_shown(full_category)
                if dependent is None:
                    phrase = phrase if category == phrase.category else Derivation(category, (phrase,), combinator)
                elif dependent < word:
                    phrase = Derivation(category, (built[dependent], phrase), combinator, head=1)
                else:
                    phrase = Derivation(category, (phrase, built[dependent]), combinator, head=0)
            built[word] = phrase
        return built[self._tree.root]

    def _as_shown(self, category: Category) -> Category:
        return slashes.plain(category) if self._is_plain else category

    def _descend(self, word: int) -> None:
        """Find the word's steps and its category, and the goals of its dependents."""
        steps = self._steps[word] = []
        goal = self._goals[word]
        remaining = self._tree.outermost_first(word)
        if goal.category == slashes.RAISED_SUBJECT:
            steps.append(Step(goal.category, Combinator.FORWARD_TYPE_RAISING))
            goal = Goal(NP)
        while True:
            if isinstance(goal.category, Conjunct):  # its conjunction is on the left, and nothing may be outside that
                remaining.insert(0, remaining.pop(remaining.index(min(remaining))))
            else:
                while changed := self._rules.changed_type(word, goal, remaining):
                    steps.append(Step(goal.category, Combinator.TYPE_CHANGING))
                    goal = changed
            if not remaining:
                break
            dependent = remaining.pop(0)
            split = self._rules.split(word, goal, dependent, remaining)
            steps.append(Step(goal.category, split.combinator, dependent))
            self._goals[dependent] = split.dependent
            goal = split.head
        self.categories[word] = self._as_shown(goal.category)
