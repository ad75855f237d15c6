r"""The children of each node, given its category.

A node of category X whose outermost dependent stands on the left has these children:

    the dependent is                  dependent   head
    an argument                       A           X\A      A is a noun phrase, PP or a clause
    a modifier                        Y/Y         X        Y is the core of X, and the two compose
    an auxiliary                      Y/Y'        X'       likewise, where the ' is another feature
    a determiner, copula or marker    X/A         A        A is what the rest is by nature
    an operator                       X/A         A        A is the clause, less the operator's place in it
    punctuation                       mark        X

A phrase that is wanted as something other than it is, and has no marker for that, changes its type. These are all the
changes: N to NP; a noun phrase or a clause to a modifier or an operator; and a noun phrase to a predicate.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from hdpccg.grammar.categories import BACKWARD, CONJ, FORWARD, Atom, Category, Conjunct, Functor, N, target
from hdpccg.grammar.combinators import Combinator
from hdpccg.grammar.conversion import phrases, slashes
from hdpccg.grammar.conversion.attachment import ARGUMENTS, CLOSE_RELATIONS, DependencyTree, Job
from hdpccg.grammar.conversion.slashes import MOST_PENDING, NP, application, composition, core_of, functor

_FUNCTION_WORDS = (
    Job.AUXILIARY,
    Job.COPULA,
    Job.MARKER,
    Job.CONJUNCTION,
    Job.DETERMINER,
    Job.OPERATOR,
    Job.PUNCTUATION,
)


class Goal(NamedTuple):
    """What a phrase has to be."""

    category: Category
    modifies: bool = False
    r"""Or has a function word's category. That alone does not tell: (S\N)/(S\N) suits "often", and "tries"."""
    gap: int | None = None
    """If the category's last argument is an object that was moved away, the word whose object it is."""


class Split(NamedTuple):
    """How a node is made of its head and a dependent."""

    combinator: Combinator
    head: Goal
    dependent: Goal


class Rules:
    """The choices for one tree. Dependents are always given outermost first.

    Args:
        tree: to convert.
        has_plain_marks: whether a comma between conjuncts is `conj`, as an inducer has it.
    """

    def __init__(self, tree: DependencyTree, has_plain_marks: bool) -> None:
        self._tree = tree
        self._has_plain_marks = has_plain_marks

    def changed_type(self, word: int, goal: Goal, remaining: Sequence[int]) -> Goal | None:
        """The child of a unary node that has to come before the remaining dependents, if one does."""
        tree = self._tree
        about = tree.words[word]
        if tree.has(remaining[:1], Job.PUNCTUATION) or target(goal.category) == CONJ:
            return None
        if goal == Goal(NP):
            is_whole_alone = about.word_class in ("PRON", "DET") or tree.has(remaining, Job.DETERMINER, Job.MARKER)
            is_bare = not remaining or self._modifies_bare_noun(remaining[0], word)
            return Goal(N) if is_bare and not is_whole_alone and not tree.is_clause(word, remaining) else None
        if not goal.modifies and target(goal.category).base == "S" and tree.is_clause(word, remaining):
            return None  # as most do, which spares finding the clause's feature
        own = phrases.own_category(tree, word, remaining)
        if own is None or _fits(goal, own) or any(self._converts(word, each, remaining) for each in remaining):
            return None
        # A word alone simply has the category that is wanted, and so has the head of a compound.
        is_close = about.main_relation in CLOSE_RELATIONS and all(
            self._modifies_bare_noun(each, word) for each in remaining
        )
        if is_close or (own == NP and not remaining) or (not remaining and tree.jobs[word] in _FUNCTION_WORDS):
            return None
        if phrases.lacks_its_object(tree, word, remaining):
            return Goal(functor(own, FORWARD, NP), gap=word)
        return Goal(own)

    def _modifies_bare_noun(self, dependent: int, word: int) -> bool:
        is_close = dependent < word or self._tree.words[dependent].main_relation in CLOSE_RELATIONS
        return self._tree.jobs[dependent] in (Job.MODIFIER, Job.PUNCTUATION) and is_close

    def _converts(self, word: int, dependent: int, remaining: Sequence[int]) -> bool:
        """Whether the dependent can make the word's phrase into what is wanted. An infinitive's particle does not."""
        tree = self._tree
        job = tree.jobs[dependent]
        if job is Job.MARKER:
            return tree.words[dependent].word_class != "PART" or not tree.is_clause(word, remaining)
        if job is Job.DETERMINER:  # as "every" in "every day", but not in an apposition
            return not tree.is_clause(word, remaining) and (
                tree.words[word].main_relation == "obl" or tree.jobs[word] in (Job.OPERATOR, Job.DETERMINER)
            )
        return job is Job.OPERATOR or (job is Job.CONJUNCTION and tree.jobs[word] is Job.CONJUNCT)

    def split(self, word: int, goal: Goal, dependent: int, inner: Sequence[int]) -> Split:
        """The node that adds this dependent to the word. `inner` are the dependents that join before this one."""
        job = self._tree.jobs[dependent]
        is_left = dependent < word
        category = goal.category
        mark = slashes.mark_category(self._tree.words[dependent].form) if job is Job.PUNCTUATION else None
        if isinstance(category, Conjunct) and dependent == self._conjunction(word, [dependent, *inner]):
            conjunction = CONJ if mark is None or self._has_plain_marks else mark
            return Split(Combinator.CONJUNCTION, goal._replace(category=category.category), Goal(conjunction, True))
        if mark is not None:
            return Split(Combinator.LEFT_PUNCTUATION if is_left else Combinator.RIGHT_PUNCTUATION, goal, Goal(mark))
        if job is Job.CONJUNCT and self._is_alike(dependent, goal):
            second = goal._replace(category=Conjunct(category))
            if is_left and self._conjunction(word, inner) is not None:
                return Split(Combinator.COORDINATION, second, goal)
            if not is_left and self._conjunction(dependent, self._tree.dependents[dependent]) is not None:
                return Split(Combinator.COORDINATION, goal, second)

        core, pending = core_of(category, goal.modifies)
        towards_head = FORWARD if is_left else BACKWARD
        if pending < MOST_PENDING:
            if job in ARGUMENTS:
                return self._as_argument(word, goal, dependent)
            if taken := self._taken_by(word, goal, dependent, inner):
                return Split(
                    application(towards_head), taken, Goal(functor(category, towards_head, taken.category), True)
                )
        combinator = composition(category, pending, towards_head)
        if job in (Job.AUXILIARY, Job.COPULA, Job.MARKER) and not goal.modifies and target(core).base == "S":
            feature = phrases.clause_feature(self._tree, word, inner)
            auxiliary = functor(core, towards_head, slashes.with_feature(core, feature))
            head = goal._replace(category=slashes.with_feature(category, feature))
            return Split(combinator, head, Goal(auxiliary, modifies=True))
        return Split(combinator, goal, Goal(slashes.modifier_of(core, towards_head), modifies=True))

    def _as_argument(self, word: int, goal: Goal, dependent: int) -> Split:
        category = goal.category
        argument = phrases.argument_category(self._tree, dependent)
        if goal.gap is not None and isinstance(category, Functor):
            if dependent < word and argument == NP and isinstance(category.result, Atom):
                verb_phrase = functor(functor(category.result, BACKWARD, NP), FORWARD, NP)
                head = goal._replace(category=verb_phrase)
                return Split(Combinator.FORWARD_COMPOSITION, head, Goal(slashes.RAISED_SUBJECT))
            if dependent > word and self._is_within(goal.gap, dependent) and target(argument).base == "S":
                head = Goal(functor(category.result, FORWARD, argument))
                return Split(
                    Combinator.FORWARD_COMPOSITION, head, goal._replace(category=functor(argument, FORWARD, NP))
                )
        slash = BACKWARD if dependent < word else FORWARD
        return Split(application(slash), Goal(functor(category, slash, argument), goal.modifies), Goal(argument))

    def _taken_by(self, word: int, goal: Goal, dependent: int, inner: Sequence[int]) -> Goal | None:
        """What a function word takes the rest of its phrase as. None if it only modifies it, or changes its feature."""
        tree = self._tree
        job = tree.jobs[dependent]
        is_clause = tree.is_clause(word, inner)
        if job is Job.OPERATOR:
            rest, gap = phrases.rest_of_clause(tree, word, dependent, inner)
            return Goal(rest, gap=gap)
        if job is Job.COPULA and not is_clause and not goal.modifies:
            return Goal(phrases.predicate_category(tree, word, inner))
        if job is Job.COPULA and tree.has(inner, Job.SUBJECT) and slashes.is_verb_phrase(goal.category):
            # "The idea is that it works" has two subjects, which UD hangs from one word.
            return None if goal.modifies else Goal(phrases.clause_category(tree, word, inner))
        if job is Job.DETERMINER and not is_clause and goal.category != N:
            return Goal(N)
        if self._converts(word, dependent, inner) and job is not Job.DETERMINER:
            own = phrases.own_category(tree, word, inner) or NP
            return None if _fits(goal, own) else Goal(own)
        return None

    def _is_alike(self, conjunct: int, goal: Goal) -> bool:
        """Whether a conjunct can have the first one's category. If not, its conjunction makes it a modifier."""
        if goal.modifies:
            return True
        tree = self._tree
        dependents = tree.dependents[conjunct]
        own = phrases.own_category(tree, conjunct, dependents)
        has_subject_twice = tree.has(dependents, Job.SUBJECT) and slashes.is_verb_phrase(
            core_of(goal.category, False)[0]
        )
        is_marked = goal.category == slashes.PP and tree.has(dependents, Job.MARKER)
        return own is None or is_marked or (_fits(goal, own) and not has_subject_twice)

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

    def _is_within(self, word: int, ancestor: int) -> bool:
        while word not in (ancestor, -1):
            word = self._tree.own_heads[word]
        return word == ancestor


def _fits(goal: Goal, own: Category) -> bool:
    """Whether a noun phrase, or a clause, can be what is wanted as it is."""
    wanted = target(goal.category).base
    return not goal.modifies and (wanted in ("N", "NP") if own == NP else wanted == "S")
