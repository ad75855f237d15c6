"""What each measure counts in a sentence: its categories, brackets and dependencies."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from itertools import accumulate
from typing import Final, TypeAlias

from hdpccg.corpus.sentence import Sentence
from hdpccg.grammar.categories import FRAGMENTS
from hdpccg.grammar.derivations import Derivation, LocalTree
from hdpccg.grammar.fstructures import preds_only
from hdpccg.grammar.predicates import Dependency, predicate_arguments

Parts: TypeAlias = dict[str, Counter[Hashable]]

MEASURE_NAMES: Final = {
    "categories": "lexical categories",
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


def parts_of(sentence: Sentence, is_scored: Sequence[bool], formalism: str) -> Parts:
    """Those that the sentence's annotation gives. Brackets and head dependencies leave out the unscored words."""
    parts: Parts = {}
    tree, dependencies = sentence.derivation, sentence.dependencies
    if sentence.categories is not None:
        parts["categories"] = Counter(enumerate(sentence.categories))
    if tree is not None:
        local_trees = [local for local in tree.local_trees() if local.node.category != FRAGMENTS]
        brackets = list(_brackets(local_trees, is_scored))
        arcs = [arc for arc in _arcs(tree, local_trees, formalism) if is_scored[arc[0]]]
        parts["labelled_brackets"], parts["brackets"] = Counter(brackets), Counter(each[:2] for each in brackets)
        parts["labelled"], parts["unlabelled"] = Counter(arcs), Counter(arc[:2] for arc in arcs)
        if formalism == "ccg":
            parts["sister"] = Counter((*arc[:2], arc[2][-1]) for arc in arcs)
        dependencies = deep_dependencies(tree, formalism)
    elif (heads := sentence.tree()) is not None:
        parts["unlabelled"] = Counter((word, head - 1) for word, head in enumerate(heads) if is_scored[word])
    if dependencies is not None:
        parts["predicate_argument"] = Counter({each[:4] for each in dependencies})
        parts["predicate_argument_unlabelled"] = Counter({each[:2] for each in dependencies})
        parts["long_range"] = Counter({each[:4] for each in dependencies if each.mark})
    return parts


def deep_dependencies(tree: Derivation, formalism: str) -> list[Dependency] | None:
    """CCG's predicate-argument dependencies, or LFG's preds-only ones. HPSG's would take unification."""
    return predicate_arguments(tree) if formalism == "ccg" else preds_only(tree) if formalism == "lfg" else None


def _brackets(local_trees: Sequence[LocalTree], is_scored: Sequence[bool]) -> Iterator[tuple[int, int, str]]:
    """A node that only adds unscored words to a phrase is no bracket of its own."""
    before = [0, *accumulate(is_scored)]
    spans: dict[int, tuple[int, int]] = {}
    for node, start, stop, _, _ in local_trees:
        spans[id(node)] = start, stop
        split = spans.get(id(node.children[0]), (start, start + 1))[1]
        if before[start] < before[split] and (split == stop or before[split] < before[stop]):
            yield before[start], before[stop], str(node.category)


def _arcs(
    tree: Derivation, local_trees: Sequence[LocalTree], formalism: str
) -> Iterator[tuple[int, int, tuple[str, ...]]]:
    """Dependent, head and label. CCG's label is Collins's triple of parent, head daughter and sister."""
    for node, _, _, head, dependent in local_trees:
        if dependent is not None:
            named = node, node.children[node.head], node.children[1 - node.head]
            yield dependent, head, tuple(str(each.category) for each in (named if formalism == "ccg" else named[:1]))
    if tree.category != FRAGMENTS:
        label = str(tree.category) if formalism == "ccg" else ""
        yield local_trees[-1].head if local_trees else 0, _ROOT, (label,)
