"""Makes a sentence of rows of fields, whether they were a table's lines or the parts of inline tokens."""

from __future__ import annotations

import re
from collections.abc import Sequence

from hdpccg.corpus.layouts import Layout
from hdpccg.corpus.sentence import BLANK, Phrase, Sentence
from hdpccg.errors import InputError
from hdpccg.grammar.categories import parse_prolog_category

_NO_LEMMA = ("<unknown>", "")  # TreeTagger's, and an empty field
_FINAL_MARK = re.compile(r"[.!?…。！？؟।]+")
_CLOSING_MARKS = frozenset(("''", "”", "’", "»", ")", "]", "-RRB-", "」"))
_OPENING_BRACKET = re.compile(r"\(([^\s()*]+)")


class SentenceEnds:
    """Finds the sentences of running tokens: each ends with a final mark, and any quotes and brackets that close.

    >>> ends = SentenceEnds()
    >>> [ends.is_before(word) for word in ('"', "Go", "!", '"', "We", "went")]
    [False, False, False, False, True, False]
    """

    def __init__(self) -> None:
        self._has_ended = False
        self._is_in_quotes = False

    def is_before(self, word: str) -> bool:
        """Whether a sentence ends before this word, which must be the next one."""
        is_final = _FINAL_MARK.fullmatch(word) is not None
        closes = word in _CLOSING_MARKS or (word == '"' and self._is_in_quotes)
        self._is_in_quotes ^= word == '"'
        starts_sentence = self._has_ended and not (is_final or closes)
        self._has_ended = is_final or (self._has_ended and closes)
        return starts_sentence


def sentence_of(rows: Sequence[Sequence[str]], layout: Layout, name: str, lines: Sequence[int]) -> Sentence:
    """The sentence that has a word for each row. `lines` has each row's line, or one for all.

    >>> sentence = sentence_of([["1", "Swim", "VB", "0"]], Layout.named("id word tag head".split()), "text", [1])
    >>> sentence.tokens, sentence.heads
    ([('Swim', 'VB')], [0])
    """
    columns = dict(zip(layout.names, zip(*rows, strict=False), strict=False))

    def column(column_name: str) -> list[str] | None:
        texts = columns.get(column_name, ())
        filled = [text or BLANK for text in texts] if "" in texts else list(texts)
        return filled if filled.count(BLANK) < len(filled) else None

    sentence = Sentence(list(columns["word"]), column("tag") or column("fine_tag") or [BLANK] * len(rows), name, lines)
    if "" in sentence.words:
        raise sentence.error(sentence.words.index(""), "the word is empty")
    if len(layout) == 2 and "tag" in layout:  # by far the commonest, and so worth the short cut
        return sentence
    sentence.fine_tags = column("fine_tag")
    sentence.own_features = column("features")
    sentence.own_labels = column("label")
    sentence.written_heads = column("head")
    if sentence.written_heads and columns.get("id", "1")[0] == "0":
        sentence.written_heads = _counted_from_one(sentence.written_heads)
    if lemmas := column("lemma"):
        sentence.own_lemmas = [BLANK if lemma in _NO_LEMMA else lemma for lemma in lemmas]
    if categories := column("category"):
        sentence.categories = [_category(text, sentence, word) for word, text in enumerate(categories)]
    if parse_bits := column("brackets"):
        sentence.phrases = _phrases(parse_bits, sentence)
        sentence.brackets = [(start, stop) for start, stop, _ in sentence.phrases if stop - start > 1]
    return sentence


def _counted_from_one(heads: list[str]) -> list[str]:
    """Where words count from 0, the root has the head -1, or itself."""
    counted = []
    for word, head in enumerate(heads):
        if head in ("-1", str(word)):
            counted.append("0")
        else:
            counted.append(str(int(head) + 1) if head.isascii() and head.isdigit() and len(head) < 9 else head)
    return counted


def _category(text: str, sentence: Sentence, word: int) -> str:
    try:
        return str(parse_prolog_category(text))
    except InputError as error:
        raise sentence.error(word, str(error)) from None


def _phrases(parse_bits: list[str], sentence: Sentence) -> list[Phrase]:
    """From a tree that is cut up among its words, as in `(S(NP*`, `*)` and `(VP*))`."""
    phrases = []
    open_phrases: list[tuple[int, str]] = []
    for word, bit in enumerate(parse_bits):
        open_phrases += [(word, label) for label in _OPENING_BRACKET.findall(bit)]
        for _ in range(bit.count(")")):
            if not open_phrases:
                raise sentence.error(word, f"a closing bracket of '{bit[:60]}' has no opening one")
            start, label = open_phrases.pop()
            phrases.append((start, word + 1, label))
    if open_phrases:
        raise sentence.error(open_phrases[-1][0], f"the phrase {open_phrases[-1][1]} that opens here is not closed")
    return phrases
