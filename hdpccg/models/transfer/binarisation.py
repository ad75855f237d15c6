"""Turns Penn-style trees into binary ones with heads and one label a span, bracketed as the target's would be.

Transfer works through spans that both formalisms have. A flat Penn phrase can be made binary in many ways, and the
more of its new spans the target would also have, the more there is to share. So the way is taken from the target trees
(`conventions.py`).

A chain of unary nodes becomes one label, such as `S+VP` or `NP+PRP`, and a node that is added has a `@` before its own.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Final, NamedTuple

from hdpccg.corpus.sentence import Phrase, Sentence
from hdpccg.corpus.shapes import is_punctuation_mark
from hdpccg.grammar.categories import atom_named
from hdpccg.grammar.derivations import Derivation
from hdpccg.models.transfer.conventions import (
    CONJUNCTION,
    DAUGHTER,
    Bracketing,
    CoordinationHeads,
    MarkAttachment,
    TargetConventions,
)
from hdpccg.models.transfer.heads import head_daughter
from hdpccg.models.transfer.settings import Binarisation

ADDED: Final = "@"
UNARY_JOINER: Final = "+"
_LEFT, _RIGHT = 0, 1
_WRAPPERS = ("ROOT", "TOP", "S1", "VROOT")
_FUNCTION_TAGS = re.compile(r"(?<=.)[-=|].*")


class _Node(NamedTuple):
    """A constituent that is already binary."""

    start: int
    label: str
    """The highest in its chain."""
    tree: Derivation
    head: Derivation
    """A leaf."""
    daughters: Sequence[_Node] = ()
    """As the treebank had them."""

    @property
    def is_mark(self) -> bool:
        return is_punctuation_mark(self.head.word)


@dataclass
class Binariser:
    """Under `left` and `right`, every phrase branches that way. Under `learned`, the target's conventions decide.

    Under `paper` they decide only the bracketing of runs of tags that the target has.
    """

    conventions: TargetConventions
    method: Binarisation

    @property
    def _is_learned(self) -> bool:
        return self.method is Binarisation.learned

    def binarised(self, sentence: Sentence) -> Sentence:
        """The sentence with a binary derivation in place of its phrases. They are in postorder, so a stack will do."""
        stack: list[_Node] = []
        unread = list(self._words(sentence))[::-1]
        for start, stop, written_label in [*sentence.phrases, (0, len(sentence.words), _WRAPPERS[0])]:
            while unread and unread[-1].start < stop:
                stack.append(unread.pop())
            daughters = [node for node in stack if node.start >= start]
            label = _FUNCTION_TAGS.sub("", written_label).replace(UNARY_JOINER, "_").lstrip(ADDED)
            is_wrapper = label in _WRAPPERS
            if len(daughters) > 1 or (daughters and not is_wrapper):
                stack[-len(daughters) :] = [self._phrase("X" if is_wrapper else label, daughters)]
        return Sentence.of_derivation(stack[0].tree, sentence.source, sentence.lines[0], "cfg")

    def _words(self, sentence: Sentence) -> Iterator[_Node]:
        """The words, each with the punctuation that the target treebank would join to it."""
        word: _Node | None = None
        opening_marks: list[_Node] = []
        for position, (form, tag) in enumerate(sentence.tokens):
            leaf = Derivation(atom_named(tag.replace(UNARY_JOINER, "_")), word=form, tag=tag)
            node = _Node(position, tag, leaf, leaf)
            attachment = MarkAttachment.PHRASE
            if self._is_learned and node.is_mark:
                attachment = self.conventions.attachment_of(form)
            if attachment is MarkAttachment.WORD_BEFORE and word is not None and not opening_marks:
                word = _joined(word, node, _LEFT, word.label)
            elif attachment is not MarkAttachment.PHRASE and position + 1 < len(sentence.words):
                opening_marks.append(node)
            else:
                if word is not None:
                    yield word
                word = node
                while opening_marks:
                    word = _joined(opening_marks.pop(), word, _RIGHT, word.label)._replace(start=position)
        if word is not None:
            yield word

    def _phrase(self, label: str, daughters: list[_Node]) -> _Node:
        if len(daughters) == 1:
            only = daughters[0]
            chain = str(only.tree.category) if only.label == label else f"{label}{UNARY_JOINER}{only.tree.category}"
            return _Node(only.start, label, replace(only.tree, category=atom_named(chain)), only.head)
        head = _head_of(label, daughters)
        if self._is_learned and _is_adjunction(label, head, daughters):
            # Flattened, so that the target decides whether "the" or "of ..." joins the noun first.
            head = _head_of(label, daughters[0].daughters)
            daughters = [*daughters[0].daughters, *daughters[1:]]
        conjunctions = [place for place in range(1, len(daughters) - 1) if daughters[place].label == CONJUNCTION]
        if conjunctions and self._is_learned and (heads := self.conventions.coordination_heads()):
            return _labelled(self._coordination(label, daughters, conjunctions[0], heads), label, ())
        bracketing = self._bracketing(head, [daughter.head.tag for daughter in daughters])
        return _labelled(self._built(bracketing, label, daughters, head), label, daughters)

    def _built(self, bracketing: Bracketing, label: str, daughters: list[_Node], head: int) -> _Node:
        """The daughters, joined as the bracketing says."""
        places = count()

        def build(part: Bracketing) -> tuple[_Node, range]:
            if isinstance(part, int):
                place = next(places)
                return daughters[place], range(place, place + 1)
            left, left_places = build(part[0])
            right, right_places = build(part[1])
            if head in left_places or head in right_places:
                side = _RIGHT if head in right_places else _LEFT
            else:
                side = _head_of(label, [left, right])
            return self._joined(left, right, side, label), range(left_places.start, right_places.stop)

        return build(bracketing)[0]

    def _coordination(self, label: str, daughters: list[_Node], conjunction: int, heads: CoordinationHeads) -> _Node:
        """The conjunction joins all that follows it, and then the conjuncts join from the right."""
        before = daughters[:conjunction]
        last_conjunct = self._conjunct(label, daughters[conjunction + 1 :])
        joined = _joined(daughters[conjunction], last_conjunct, heads.with_conjunction, label)
        # A daughter is a conjunct of its own if an earlier one has its label.
        while len(before) > 1 and (before[-1].is_mark or any(each.label == before[-1].label for each in before[:-1])):
            last = before.pop()
            joined = _joined(last, joined, _RIGHT if last.is_mark else heads.with_first_conjunct, label)
        return _joined(self._conjunct(label, before), joined, heads.with_first_conjunct, label)

    def _conjunct(self, label: str, daughters: list[_Node]) -> _Node:
        return daughters[0] if len(daughters) == 1 else _labelled(self._phrase(label, daughters), ADDED + label, ())

    def _joined(self, left: _Node, right: _Node, head: int, label: str) -> _Node:
        """The target treebank may overrule `head`."""
        may_overrule = self._is_learned and CONJUNCTION not in (left.head.tag, right.head.tag)
        side = self.conventions.head(left.head.tag, right.head.tag) if may_overrule else None
        return _joined(left, right, head if side is None else side, label)

    def _bracketing(self, head: int, tags: list[str]) -> Bracketing:
        """The target's own for these tags, or else one that grows outwards from a daughter."""
        known = None
        if self.method in (Binarisation.learned, Binarisation.paper):
            known = self.conventions.bracketing(head, tags)
        if known is not None:
            return known
        bracketing: Bracketing = DAUGHTER
        first = last = {Binarisation.left: 0, Binarisation.right: len(tags) - 1}.get(self.method, head)
        while last - first + 1 < len(tags):
            if last + 1 == len(tags):
                goes_left = True
            elif self.method is Binarisation.paper:
                goes_left = first > 0
            else:
                goes_left = first > 0 and self.conventions.takes_left_first(tags[first - 1], tags[head], tags[last + 1])
            if goes_left:
                bracketing = DAUGHTER, bracketing
                first -= 1
            else:
                bracketing = bracketing, DAUGHTER
                last += 1
        return bracketing


def _labelled(node: _Node, label: str, daughters: Sequence[_Node]) -> _Node:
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
    tree = Derivation(atom_named(ADDED + label), (left.tree, right.tree), None, head)
    head_node = right if head == _RIGHT else left
    return _Node(left.start, head_node.label, tree, head_node.head)


def unbinarised(spans: Iterable[Phrase], is_tagged: Sequence[bool]) -> list[Phrase]:
    """The phrases that these labels stand for. A word with no tag of its own keeps its label's.

    >>> unbinarised([(0, 1, "NP+PRP"), (1, 3, "@VP"), (0, 3, "S")], [True] * 3)
    [(0, 1, 'NP'), (0, 3, 'S')]
    """
    phrases = []
    for start, stop, label in spans:
        upwards = label.split(UNARY_JOINER)[::-1]
        if stop - start == 1 and is_tagged[start]:
            del upwards[0]
        phrases += [(start, stop, name) for name in upwards if name and not name.startswith(ADDED)]
    return phrases
