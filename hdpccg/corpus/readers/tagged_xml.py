"""XML with an element for each word: TEI and the BNC, TIGER's terminals, and CoreNLP's and its tagger's output."""

from __future__ import annotations

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from hdpccg.corpus.layouts import Layout
from hdpccg.corpus.readers.rows import sentence_of
from hdpccg.corpus.readers.xml_elements import elements
from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.corpus.text import Lines, with_opening

WORD_ELEMENT = re.compile(r"""(.*<(w|word|t|tok|token|wf)\s[^<>]*\b(u?pos|postag|tag|c5|ana)=["']|\s*<POS>)""")
"""Matches a line that has a word's element, or its tag's."""
_WORD_TAGS = frozenset(("w", "word", "t", "tok", "token", "wf", "c", "pc"))
_LAYOUT = Layout.named(("word", "tag", "lemma"))


def read(lines: Lines, name: str) -> Iterator[Sentence]:
    """A sentence for each `<s>` or `<sentence>`. A word's facts may be its attributes or its children.

    >>> next(read([(1, '<s><w pos="NNS">Otters</w> <w pos="VBP">swim</w></s>')], "text")).tokens
    [('Otters', 'NNS'), ('swim', 'VBP')]
    """
    opening, lines = with_opening(lines)
    tag = "sentence" if any(re.search(r"<sentence[\s>]", line) for _, line in opening) else "s"
    for number, sentence in elements(lines, name, tag):
        if rows := list(_rows(sentence)):
            yield sentence_of(rows, _LAYOUT, name, (number,))


def _rows(sentence: Element) -> Iterator[tuple[str, str, str]]:
    within_words: set[Element] = set()
    for element in sentence.iter():
        if element.tag not in _WORD_TAGS or element in within_words:
            continue
        within_words.update(element.iter())
        facts = {child.tag.lower(): child.text or "" for child in element} | element.attrib
        word = _first(facts, "word", "form") or "".join(element.itertext()).strip()
        if word:
            tag = _first(facts, "upos", "pos", "postag", "tag", "c5", "ana").removeprefix("#")
            yield word, tag or BLANK, _first(facts, "lemma", "hw")


def _first(facts: dict[str, str], *keys: str) -> str:
    return next((facts[key].strip() for key in keys if key in facts), "")
