"""Penn-style brackets, as their words, tags and constituents. Traces are removed."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from hdpccg.corpus.brackets import MAX_DEPTH, penn_word, unescape_tag
from hdpccg.corpus.readers.clues import is_comment
from hdpccg.corpus.sentence import Phrase, Sentence
from hdpccg.corpus.text import Lines
from hdpccg.errors import InputError

_SYMBOL = re.compile(r"[()]|[^ \t()]+")
_NOT_WORDS = ("-NONE-", "CODE")
_ABOUT_THE_TREE = ("ID", "METADATA", "META", "CODING")  # the historical corpora put these beside or atop a tree
# They also write an empty element without -NONE-, right under its phrase.
_EMPTY_ELEMENT = re.compile(r"\*(con|pro|PRO|exp|arb|ICH|T|CL|OP|op|RNR|EXP|PPA|speaker|hearer)\*(-\d+)?|\*-\d+")
_PHRASE_LABEL = re.compile(r"(W?(NP|PP|QP|ADVP|ADJP)|CP|IP|C)([-=].*)?")


@dataclass(slots=True)
class _OpenTree:
    """A tree while it is being read. It keeps a stack of its own, since trees may be nested too deeply to recurse."""

    source: str
    first_line: int
    words: list[str] = field(default_factory=list)
    tags: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    brackets: list[tuple[int, int]] = field(default_factory=list)
    phrases: list[Phrase] = field(default_factory=list)
    starts: list[int] = field(default_factory=list)
    """The first word of each open bracket."""
    labels: list[str] = field(default_factory=list)
    """Of each open bracket."""
    texts: list[str] | None = None
    """What stands since the last "(": a label, or a tag and its word. None after a ")"."""

    def open_bracket(self, line: int) -> None:
        if self.texts is not None and len(self.texts) > 1:
            raise self._untagged(self.texts[1], line)
        if self.texts:
            self.labels[-1] = self.texts[0]
        self.texts = []
        self.labels.append("")
        self.starts.append(len(self.words))
        if len(self.starts) > MAX_DEPTH:
            raise InputError.at(self.source, line, f"brackets are nested more than {MAX_DEPTH:,} deep")

    def add_text(self, text: str, line: int) -> None:
        if self.texts is not None:
            self.texts.append(text)
        elif not text.isspace():  # a no-break space can be a word, but not here
            raise self._untagged(text, line)

    def close_bracket(self, line: int) -> None:
        if not self.starts:
            raise InputError.at(self.source, line, "a closing bracket has no opening one")
        if self.texts is not None:
            self._add_token(self.texts, line)
        self.texts = None
        start = self.starts.pop()
        label = self.labels.pop()
        stop = len(self.words)
        if label and start < stop:
            self.phrases.append((start, stop, label))
        if stop - start > 1:
            self.brackets.append((start, stop))

    def sentence(self) -> Sentence:
        return Sentence(self.words, self.tags, self.source, self.lines, brackets=self.brackets, phrases=self.phrases)

    def _add_token(self, texts: list[str], line: int) -> None:
        if len(texts) < 2:
            raise InputError.at(self.source, line, f"'({' '.join(texts)[:60]})' lacks a word or a tag")
        if not self._is_no_word(*texts[:2]):
            self.words.append(penn_word(" ".join(texts[1:])))
            self.tags.append(unescape_tag(texts[0]))
            self.lines.append(line)

    def _is_no_word(self, label: str, text: str) -> bool:
        if label.upper() in _NOT_WORDS or _EMPTY_ELEMENT.fullmatch(text):
            return True
        below_top = self.labels[1] if len(self.labels) > 2 else label
        if len(self.labels) > 1 and not self.labels[0] and below_top in _ABOUT_THE_TREE:
            return True
        return (text in ("0", "*") or text[0] + text[-1] == "**") and _PHRASE_LABEL.fullmatch(label) is not None

    def _untagged(self, word: str, line: int) -> InputError:
        return InputError.at(self.source, line, f"'{word[:60]}' has no tag; a word is written (TAG word)")


def read(lines: Lines, name: str) -> Iterator[Sentence]:
    """A sentence for each tree, which may span lines or share one.

    >>> next(read(iter([(1, "(S (NP (NNS Dogs)) (VBP bark))")]), "text")).phrases
    [(0, 1, 'NP'), (0, 2, 'S')]
    """
    tree = _OpenTree(name, 0)
    for number, line in lines:
        if not tree.starts and (is_comment(line) or line.lstrip().startswith("#")):
            continue
        if tree.starts and line.startswith("( ("):
            cause = f"the tree that opens here is not closed before the next, on line {number}"
            raise InputError.at(name, tree.first_line, cause)
        for symbol in _SYMBOL.findall(line):
            if symbol == "(":
                if not tree.starts:
                    tree = _OpenTree(name, number)
                tree.open_bracket(number)
            elif symbol == ")":
                tree.close_bracket(number)
                if not tree.starts and tree.words:
                    yield tree.sentence()
            else:
                tree.add_text(symbol, number)
    if tree.starts:
        cause = f"the tree that opens here lacks {len(tree.starts)} closing bracket(s)"
        raise InputError.at(name, tree.first_line, cause)
