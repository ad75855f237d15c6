"""What each measure counts in a sentence: its categories, brackets and dependencies.

The measures are those of Hockenmaier and Steedman (2002). Each is a multiset of hashable parts, so that comparing a
parse with the gold sentence is an intersection.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from itertools import accumulate
from typing import Final, NamedTuple, TypeAlias

from hdpccg.corpus.sentence import Sentence
from hdpccg.grammar.categories import FRAGMENTS
from hdpccg.grammar.derivations import Derivation, LocalTree
from hdpccg.grammar.fstructures import preds_only
from hdpccg.grammar.predicates import Dependency, predicate_arguments

PartsByMeasure: TypeAlias = dict[str, Counter[Hashable]]

MEASURE_NAMES: Final = {
    "categories": "lexical categories",
    "simplified_categories": "lexical categories, simplified",
    "labelled_brackets": "Parseval, labelled",
    "brackets": "Parseval, bracketed",
    "labelled": "dependencies, labelled",
    "sister": "dependencies, by the dependent's category",
    "unlabelled": "dependencies, unlabelled",
    "predicate_argument": "predicate-argument, labelled",
    "predicate_argument_unlabelled": "predicate-argument, unlabelled",
    "long_range": "predicate-argument, long-range",
}
_ROOT = -1
_FEATURE = re.compile(r"\[[^\]]*\]")
_NOMINAL_PHRASE = re.compile(r"\b[NP]P\b")


class Arc(NamedTuple):
    """A head-dependent arc between word positions."""

    dependent: int
    head: int
    label: tuple[str, ...]
    """For CCG, the paper's triple of parent, head daughter and sister. For HPSG and LFG, the rule."""


def parts_of(sentence: Sentence, is_scored: Sequence[bool], formalism: str) -> PartsByMeasure:
    """The parts of each measure that the sentence's annotation allows.

    Brackets and head dependencies leave out the words that are not scored. Categories and predicate-argument
    dependencies count them all, as CCGbank's evaluation does.
    """
    parts: PartsByMeasure = {}
    if sentence.categories is not None:
        parts["categories"] = Counter(enumerate(sentence.categories))
    dependencies = sentence.dependencies
    if sentence.derivation is not None:
        parts |= _parts_of_tree(sentence.derivation, is_scored, formalism)
        dependencies = deep_dependencies(sentence.derivation, formalism)
    elif (heads := sentence.tree()) is not None:
        parts["unlabelled"] = Counter((word, head - 1) for word, head in enumerate(heads) if is_scored[word])
    if dependencies is not None:
        parts["predicate_argument"] = Counter({_labelled(each) for each in dependencies})
        parts["predicate_argument_unlabelled"] = Counter({(each.argument, each.predicate) for each in dependencies})
        parts["long_range"] = Counter({_labelled(each) for each in dependencies if each.mark})
    return parts


def simplified_categories(categories: Sequence[str], is_scored: Sequence[bool]) -> Counter[Hashable]:
    """The categories of the scored words, in the terms that an induced grammar has."""
    return Counter((word, simplified(name)) for word, name in enumerate(categories) if is_scored[word])


def simplified(category: str) -> str:
    r"""A category's name without features, and with N for NP and PP.

    >>> print(simplified(r"(S[dcl]\NP)/PP"))
    (S\N)/N
    """
    return _NOMINAL_PHRASE.sub("N", _FEATURE.sub("", category))


def _labelled(dependency: Dependency) -> Hashable:
    return dependency._replace(mark="")


def _parts_of_tree(tree: Derivation, is_scored: Sequence[bool], formalism: str) -> PartsByMeasure:
    local_trees = [local for local in tree.local_trees() if local.node.category != FRAGMENTS]
    brackets = list(_brackets(local_trees, is_scored))
    arcs = [arc for arc in _arcs(tree, local_trees, formalism) if is_scored[arc.dependent]]
    parts: PartsByMeasure = {
        "labelled_brackets": Counter(brackets),
        "brackets": Counter((start, stop) for start, stop, _ in brackets),
        "labelled": Counter(arcs),
        "unlabelled": Counter((arc.dependent, arc.head) for arc in arcs),
    }
    if formalism == "ccg":
        parts["sister"] = Counter((arc.dependent, arc.head, arc.label[-1]) for arc in arcs)
    return parts


def deep_dependencies(tree: Derivation, formalism: str) -> list[Dependency] | None:
    """CCG's predicate-argument dependencies, or LFG's preds-only ones. HPSG's would take unification."""
    if formalism == "ccg":
        return predicate_arguments(tree)
    return preds_only(tree) if formalism == "lfg" else None


def _brackets(local_trees: Sequence[LocalTree], is_scored: Sequence[bool]) -> Iterator[tuple[int, int, str]]:
    """Spans, counted in scored words. A node that only adds unscored words to a phrase is no bracket of its own."""
    scored_before = [0, *accumulate(is_scored)]
    stops: dict[int, int] = {}
    for node, start, stop, _, _ in local_trees:
        stops[id(node)] = stop
        split = stops.get(id(node.children[0]), start + 1)
        left_is_scored = scored_before[start] < scored_before[split]
        right_is_scored = scored_before[split] < scored_before[stop]
        if left_is_scored and (right_is_scored or len(node.children) == 1):
            yield scored_before[start], scored_before[stop], str(node.category)


def _arcs(tree: Derivation, local_trees: Sequence[LocalTree], formalism: str) -> Iterator[Arc]:
    for local in local_trees:
        node = local.node
        if local.dependent is not None:
            triple = node, node.children[node.head], node.children[1 - node.head]
            named = triple if formalism == "ccg" else (node,)
            yield Arc(local.dependent, local.head, tuple(str(each.category) for each in named))
    if tree.category != FRAGMENTS:
        root_word = local_trees[-1].head if local_trees else 0
        yield Arc(root_word, _ROOT, (str(tree.category) if formalism == "ccg" else "",))
