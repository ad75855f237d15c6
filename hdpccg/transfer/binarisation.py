"""Turns Penn-style trees into binary ones with heads and one label a span, bracketed as the target's would be.

A chain of unary nodes becomes one label, such as `S+VP` or `NP+PRP`, and a node that is added has a `@` before its own.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

from hdpccg.corpus.sentence import Phrase, Sentence
from hdpccg.corpus.shapes import is_mark
from hdpccg.grammar.categories import atom_named
from hdpccg.grammar.derivations import Derivation
from hdpccg.transfer.habits import CONJUNCTION, Habits, Shape
from hdpccg.transfer.heads import head_daughter
from hdpccg.transfer.settings import Binarisation

_ADDED, _OVER = "@", "+"
_WRAPPERS = ("ROOT", "TOP", "S1", "VROOT")
_FUNCTION_TAGS = re.compile(r"(?<=.)[-=|].*")


class _Node(NamedTuple):
    start: int
    label: str
    """The highest."""
    tree: Derivation
    head: Derivation
    """A leaf."""
    daughters: Sequence[_Node] = ()

    @property
    def is_mark(self) -> bool:
        return is_mark(self.head.word)


@dataclass
class Binariser:
    habits: Habits
    method: Binarisation

    def binarised(self, sentence: Sentence) -> Sentence:
        stack: list[_Node] = []
        words = list(self._words(sentence))[::-1]
        for start, stop, label in [*sentence.phrases, (0, len(sentence.words), _WRAPPERS[0])]:
            while words and words[-1].start < stop:
                stack.append(words.pop())
            daughters = [node for node in stack if node.start >= start]
            label = _FUNCTION_TAGS.sub("", label).replace(_OVER, "_").lstrip(_ADDED)
            if len(daughters) > 1 or (daughters and label not in _WRAPPERS):
                stack[-len(daughters) :] = [self._phrase("X" if label in _WRAPPERS else label, daughters)]
        return Sentence.of_derivation(stack[0].tree, sentence.source, sentence.lines[0], "cfg")

    def _words(self, sentence: Sentence) -> Iterator[_Node]:
        """With the punctuation that the target treebank joins to them."""
        word: _Node | None = None
        waiting: list[_Node] = []
        for position, (form, tag) in enumerate(zip(sentence.words, sentence.tags, strict=True)):
            leaf = Derivation(atom_named(tag.replace(_OVER, "_")), word=form, tag=tag)
            node = _Node(position, tag, leaf, leaf)
            side = self.habits.clings(form) if is_mark(form) and self.method is Binarisation.learned else 0
            if side < 0 and word is not None and not waiting:
                word = _joined(word, node, 0, word.label)
            elif side and position + 1 < len(sentence.words):
                waiting.append(node)
            else:
                yield from [word] if word else []
                for mark in reversed(waiting):
                    node = _joined(mark, node, 1, node.label)._replace(start=position)
                word, waiting = node, []
        yield from [word] if word else []

    def _phrase(self, label: str, daughters: list[_Node]) -> _Node:
        if len(daughters) == 1:
            only = daughters[0]
            name = str(only.tree.category) if only.label == label else f"{label}{_OVER}{only.tree.category}"
            return _Node(only.start, label, replace(only.tree, category=atom_named(name)), only.head)
        head = _head_of(label, daughters)
        if self.method is Binarisation.learned and _is_adjunction(label, head, daughters):
            # Flattened, so that the target decides whether "the" or "of ..." joins the noun first.
            head = _head_of(label, daughters[0].daughters)
            daughters = [*daughters[0].daughters, *daughters[1:]]
        conjunction = next((at for at, each in enumerate(daughters[1:-1], 1) if each.label == CONJUNCTION), 0)
        if conjunction and self.method is Binarisation.learned and (heads := self.habits.coordination_heads()):
            return _named(self._coordination(label, daughters, conjunction, heads), label, ())
        places = count()

        def built(shape: Shape) -> tuple[_Node, int, int]:
            if isinstance(shape, int):
                place = next(places)
                return daughters[place], place, place
            (left, first, middle), (right, _, last) = built(shape[0]), built(shape[1])
            side = int(head > middle) if first <= head <= last else _head_of(label, [left, right])
            return self._joined(left, right, side, label), first, last

        return _named(built(self._shape(head, [daughter.head.tag for daughter in daughters]))[0], label, daughters)

    def _part(self, label: str, daughters: list[_Node]) -> _Node:
        return daughters[0] if len(daughters) == 1 else _named(self._phrase(label, daughters), _ADDED + label, ())

    def _coordination(self, label: str, daughters: list[_Node], conjunction: int, heads: tuple[int, int]) -> _Node:
        """The conjunction joins all that follows it, and then the conjuncts join from the right."""
        before = daughters[:conjunction]
        joined = _joined(daughters[conjunction], self._part(label, daughters[conjunction + 1 :]), heads[0], label)
        while len(before) > 1 and (before[-1].is_mark or any(each.label == before[-1].label for each in before[:-1])):
            last = before.pop()
            joined = _joined(last, joined, 1 if last.is_mark else heads[1], label)
        return _joined(self._part(label, before), joined, heads[1], label)

    def _joined(self, left: _Node, right: _Node, head: int, label: str) -> _Node:
        """The target treebank may overrule `head`."""
        is_open = self.method is Binarisation.learned and CONJUNCTION not in (left.head.tag, right.head.tag)
        side = self.habits.head(left.head.tag, right.head.tag) if is_open else None
        return _joined(left, right, head if side is None else side, label)

    def _shape(self, head: int, tags: list[str]) -> Shape:
        shape: Shape | None = self.habits.shape(head, tags) if self.method is Binarisation.learned else None
        if shape is not None:
            return shape
        shape = 1
        first = last = {Binarisation.left: 0, Binarisation.right: len(tags) - 1}.get(self.method, head)
        for _ in tags[1:]:
            if last + 1 == len(tags) or (
                first and self.habits.takes_left_first(tags[first - 1], tags[head], tags[last + 1])
            ):
                shape, first = (1, shape), first - 1
            else:
                shape, last = (shape, 1), last + 1
        return shape


def _named(node: _Node, label: str, daughters: Sequence[_Node]) -> _Node:
    return _Node(node.start, label, replace(node.tree, category=atom_named(label)), node.head, daughters)


def _head_of(label: str, daughters: Sequence[_Node]) -> int:
    return head_daughter(label, [each.label for each in daughters], [each.head.word for each in daughters])


def _is_adjunction(label: str, head: int, daughters: Sequence[_Node]) -> bool:
    """A noun phrase made of another and what modifies it."""
    return (
        label == daughters[0].label == "NP"
        and head == 0
        and len(daughters[0].daughters) > 1
        and not any(each.label in ("NP", CONJUNCTION, "CONJP") for each in daughters[1:])
    )


def _joined(left: _Node, right: _Node, head: int, label: str) -> _Node:
    tree = Derivation(atom_named(_ADDED + label), (left.tree, right.tree), None, head)
    return _Node(left.start, (left, right)[head].label, tree, (left, right)[head].head)


def unbinarised(spans: Iterable[Phrase], is_tagged: Sequence[bool]) -> list[Phrase]:
    """The phrases that these labels stand for. A word with no tag of its own keeps its label's."""
    phrases = []
    for start, stop, label in spans:
        names = label.split(_OVER)[::-1]
        phrases += [
            (start, stop, name) for name in names[stop - start == 1 and is_tagged[start] :] if name[:1] not in _ADDED
        ]
    return phrases
