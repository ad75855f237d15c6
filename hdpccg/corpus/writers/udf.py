"""DELPH-IN's derivation format, with UDX's head marks and types. Entries are not predicted, so each is `entry`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import count

from hdpccg.corpus.readers.delphin import OUR_ROOT
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.writers.common import as_cells, required_derivation
from hdpccg.grammar.derivations import Derivation


def write(sentences: Iterable[Sentence]) -> Iterator[str]:
    """A derivation on each line."""
    for sentence in sentences:
        if sentence.formalism != "hpsg" or sentence.rank not in (None, 1):
            raise sentence.error(0, "format=udf holds one HPSG parse of each sentence; use format=jsonl")
        yield _tree(sentence)


def _quoted(text: str) -> str:
    return '"' + re.sub(r'["\\]', r"\\\g<0>", text) + '"'


def _tree(sentence: Sentence) -> str:
    tree = required_derivation(sentence, "udf")
    numbers = count(1)
    words = as_cells(sentence, sentence.words)
    tags = as_cells(sentence, sentence.tags)

    def written(node: Derivation, name: str, start: int, stop: int, below: str) -> tuple[int, int, str]:
        """All but the bracket, the number and the head mark, which the parent adds."""
        return start, stop, f"{name} {(node is tree and sentence.log_prob) or 0:.4f} {start} {stop} {below})"

    def leaf(node: Derivation, position: int) -> tuple[int, int, str]:
        token = _quoted(f"token [ +TAG {_quoted(tags[position])} ]")
        return written(
            node, f"entry@{node.category}", position, position + 1, f"({_quoted(words[position])} 0 {token})"
        )

    def inner(node: Derivation, children: list[tuple[int, int, str]]) -> tuple[int, int, str]:
        below = (f"({next(numbers)} {'^' * (at == node.head)}{text}" for at, (_, _, text) in enumerate(children))
        return written(node, str(node.category), children[0][0], children[-1][1], " ".join(below))

    return f"({'root' if sentence.complete is None else OUR_ROOT} (0 {tree.fold(leaf, inner)[2]})\n"
