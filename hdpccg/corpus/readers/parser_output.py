"""What other parsers write in place of what they lack: stand-ins for failures, for tags and for head marks."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain

from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.grammar.categories import Category
from hdpccg.grammar.derivations import Derivation
from hdpccg.grammar.unification import head_child, name_combinator

_PLACEHOLDER_TAGS = frozenset(("POS", "XX", "UNK", "None", "null", "*"))
_FAILURES = (["fail"], ["FAILED"])  # EasyCCG's and depccg's, each an NP of one word
_SENTENCES_TO_JUDGE_HEADS_BY = 200

log = logging.getLogger(__name__)


def node_of(category: Category, children: tuple[Derivation, ...]) -> Derivation:
    """A node for a format that marks no heads. Its combinator and its head follow from the categories."""
    below = [child.category for child in children]
    combinator = name_combinator(category, *below)
    return Derivation(category, children, combinator, head_child(combinator, *below))


def warn_of_failure(name: str, line: int) -> None:
    """Say that the sentence at this line has no derivation, and so is not read."""
    log.warning("%s:%d: the parser failed on this sentence, so it is left out", name, line)


def parses(numbered: Iterable[tuple[str | None, Sentence]]) -> Iterator[Sentence]:
    """The sentences without the stand-ins for failures and tags, and with the ranks of n-best lists.

    Args:
        numbered: each sentence with the number that its file gives it, if any. An n-best list repeats one number.
    """
    previous: tuple[str | None, list[str]] | None = None
    rank = 1
    for number, sentence in numbered:
        if sentence.words in _FAILURES and sentence.categories == ["NP"] and sentence.complete is None:
            warn_of_failure(sentence.source, sentence.lines[0])
            continue
        rank = rank + 1 if number is not None and (number, sentence.words) == previous else 1
        previous = number, sentence.words
        if rank > 1 and sentence.rank is None:
            sentence.rank = rank
        yield without_placeholder_tags(sentence)


def without_placeholder_tags(sentence: Sentence) -> Sentence:
    """A parser that was given no tags writes the same one, such as `POS`, for every word."""
    tags = sentence.tags
    if tags[0] not in _PLACEHOLDER_TAGS or tags.count(tags[0]) < len(tags):
        return sentence
    tree = sentence.derivation and _rebuilt(
        sentence.derivation, lambda leaf: replace(leaf, tag=BLANK), lambda node: node
    )
    return replace(sentence, tags=[BLANK] * len(tags), derivation=tree)


def with_meaningful_heads(sentences: Iterator[Sentence]) -> Iterator[Sentence]:
    """Some parsers mark the same child as the head of every node. The heads are then taken from the categories."""
    sample: list[Sentence] = []
    marks: set[int] = set()
    for sentence in sentences:
        sample.append(sentence)
        marks.update(node.head for node in _binary_nodes(sentence))
        if len(marks) > 1 or len(sample) == _SENTENCES_TO_JUDGE_HEADS_BY:
            break
    if len(marks) != 1 or all(node.head == _head(node) for sentence in sample for node in _binary_nodes(sentence)):
        yield from chain(sample, sentences)
        return
    side = "right" if marks.pop() else "left"
    log.warning(
        "%s marks the %s child as every head, so the heads are taken from the categories", sample[0].source, side
    )
    for sentence in chain(sample, sentences):
        assert sentence.derivation is not None
        tree = _rebuilt(sentence.derivation, lambda leaf: leaf, lambda node: replace(node, head=_head(node)))
        yield replace(sentence, derivation=tree)


def _binary_nodes(sentence: Sentence) -> Iterator[Derivation]:
    return (node for node in (sentence.derivation.nodes() if sentence.derivation else ()) if len(node.children) == 2)


def _head(node: Derivation) -> int:
    return node_of(node.category, node.children).head


def _rebuilt(
    tree: Derivation, new_leaf: Callable[[Derivation], Derivation], new_node: Callable[[Derivation], Derivation]
) -> Derivation:
    return tree.fold(
        lambda leaf, _: new_leaf(leaf), lambda node, children: new_node(replace(node, children=tuple(children)))
    )
