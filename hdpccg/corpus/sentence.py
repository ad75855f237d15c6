"""One sentence of a file, with whatever annotation the file or a parser gave it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from hdpccg.errors import InputError
from hdpccg.grammar.derivations import Derivation
from hdpccg.grammar.predicates import Dependency

BLANK = "_"
Phrase: TypeAlias = tuple[int, int, str]


@dataclass(slots=True)
class Sentence:
    words: list[str]
    tags: list[str]
    source: str = "<input>"
    lines: Sequence[int] = (0,)
    """The line of each word, or one line for all."""
    fine_tags: list[str] | None = None
    heads: list[str] | None = None
    """As written, and unchecked until `tree` is called: parsing must not depend on them."""
    columns: list[list[str]] | None = None
    """Each word's ten CoNLL columns."""
    other_lines: Sequence[tuple[int, str]] = ()
    """CoNLL-U comments, ranges and empty nodes, each with the number of words before it."""
    brackets: Sequence[tuple[int, int]] = ()
    """Constituents, as slices of the words."""
    categories: list[str] | None = None
    derivation: Derivation | None = None
    confidences: list[float] | None = None
    log_prob: float | None = None
    complete: bool | None = None
    rank: int | None = None
    """The place in an n-best list, from 1."""
    identifier: str | None = None
    document: str | None = None
    formalism: str = "ccg"
    """Of the derivation and the categories."""
    reconstructed: bool = False
    """Whether the derivation was built from the categories, and so is not a treebank's own."""
    dependencies: list[Dependency] | None = None
    """Predicate-argument dependencies, where a file gives them without a derivation."""
    phrases: Sequence[Phrase] = ()
    """A Penn-style tree: the start, stop and label of each node above the tags, in postorder."""

    @classmethod
    def of_derivation(cls, derivation: Derivation, source: str, line: int, formalism: str = "ccg") -> Sentence:
        leaves = derivation.leaves()
        words, tags = [leaf.word for leaf in leaves], [leaf.tag for leaf in leaves]
        categories = [str(leaf.category) for leaf in leaves]
        return cls(words, tags, source, (line,), categories=categories, derivation=derivation, formalism=formalism)

    @property
    def is_tagged(self) -> bool:
        return self.tags.count(BLANK) < len(self.tags)

    @property
    def document_key(self) -> str:
        """What must not be in two splits: the document, or where there is none, the sentence's text."""
        return self.document or " ".join(self.words)

    @property
    def place(self) -> str:
        return f"{self.source}:{self.lines[0]}"

    def error(self, word: int, cause: str) -> InputError:
        return InputError.at(self.source, self.lines[min(word, len(self.lines) - 1)], cause)

    def tree(self) -> list[int] | None:
        """The heads, checked for range and cycles; None if the sentence has none."""
        if self.heads is None or all(head == BLANK for head in self.heads):
            return None
        size, heads = len(self.words), []
        for position, head in enumerate(self.heads):
            if not (head.isascii() and head.isdigit() and len(head) < 10):
                raise self.error(position, f"the head of '{self.words[position]}' is '{head}', not a number")
            if int(head) > size:
                raise self.error(position, f"head {head} is out of range in a sentence of {size} words")
            heads.append(int(head))
        visited_from = [-1] + [0] * size
        for first in range(1, size + 1):
            word = first
            while not visited_from[word]:
                visited_from[word], word = first, heads[word - 1]
            if visited_from[word] == first:
                raise self.error(word - 1, f"the heads form a cycle through word {word}, '{self.words[word - 1]}'")
        return heads


def without_punctuation(heads: Sequence[int], is_word: Sequence[bool]) -> list[int]:
    """Heads renumbered over the words alone; a word under punctuation moves up to its nearest other ancestor."""
    number, count = [0], 0
    for keep in is_word:
        count += keep
        number.append(count if keep else -1)
    kept = []
    for head, keep in zip(heads, is_word, strict=True):
        if keep:
            while number[head] < 0:
                head = heads[head - 1]
            kept.append(number[head])
    return kept
