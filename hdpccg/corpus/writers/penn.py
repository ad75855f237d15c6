"""Penn-style brackets, a tree on each line. The brackets inside a category become braces."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from hdpccg.corpus.brackets import escape
from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.grammar.derivations import Derivation

_BRACES = str.maketrans("()", "{}")


def write(sentences: Iterable[Sentence]) -> Iterator[str]:
    """Each sentence's derivation, or a flat tree if it has none."""
    for sentence in sentences:
        if sentence.derivation is None:
            yield f"(X {' '.join(map(_token, sentence.words, sentence.tags))})\n"
        else:
            yield sentence.derivation.fold(lambda leaf, _: _node(leaf, [_token(leaf.word, leaf.tag)]), _node) + "\n"


def write_phrases(sentences: Iterable[Sentence]) -> Iterator[str]:
    """The Penn-style tree that a sentence has beside its derivation, or instead of one."""
    for sentence in sentences:
        tags = list(sentence.tags)
        opening = [""] * len(tags)  # the brackets that open before each word
        closing = [0] * len(tags)  # how many close after it
        for start, stop, label in sentence.phrases:
            if stop - start == 1 and tags[start] == BLANK:
                tags[start] = label
            else:
                opening[start] = f"({escape(label, '()')} {opening[start]}"
                closing[stop - 1] += 1
        tokens = zip(opening, map(_token, sentence.words, tags), closing, strict=True)
        yield f"( {' '.join(before + token + ')' * after for before, token, after in tokens)})\n"


def spelt(word: str) -> str:
    """A word as it must stand inside brackets."""
    word = escape(word, "()").replace("\\/", "\\\\/")
    return word + " " * word.endswith("\\")  # NLTK would read \) as an escaped bracket


def _token(word: str, tag: str) -> str:
    return f"({escape(tag, '()')} {spelt(word)})"


def _node(node: Derivation, children: list[str]) -> str:
    return f"({str(node.category).translate(_BRACES)} {' '.join(children)})"
