"""Penn-style brackets, a tree on each line. The brackets inside a category become braces."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from hdpccg.corpus.brackets import escape
from hdpccg.corpus.sentence import Sentence
from hdpccg.grammar.derivations import Derivation

_BRACES = str.maketrans("()", "{}")


def write(sentences: Iterable[Sentence]) -> Iterator[str]:
    for sentence in sentences:
        if sentence.derivation is None:
            yield f"(X {' '.join(map(_token, sentence.words, sentence.tags))})\n"
        else:
            yield sentence.derivation.fold(lambda leaf, _: _node(leaf, [_token(leaf.word, leaf.tag)]), _node) + "\n"


def _token(word: str, tag: str) -> str:
    word = escape(word, "()").replace("\\/", "\\\\/")
    gap = " " if word.endswith("\\") else ""  # NLTK would read \) as an escaped bracket
    return f"({escape(tag, '()')} {word}{gap})"


def _node(node: Derivation, children: list[str]) -> str:
    return f"({str(node.category).translate(_BRACES)} {' '.join(children)})"
