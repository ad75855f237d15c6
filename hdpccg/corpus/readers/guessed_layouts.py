"""Works out what a table's columns hold, where no header and no setting says.

The layouts of the CoNLL shared tasks of 2008 to 2012 are known as wholes, since they have several columns of each kind.
In any other table, each column is recognised by its own content.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TypeAlias

from hdpccg.corpus.layouts import LEFT_OUT, Layout
from hdpccg.corpus.readers.clues import is_category, is_known_tag, is_span_mark, is_tag_like, mostly
from hdpccg.corpus.sentence import BLANK
from hdpccg.corpus.tagsets import BUILT_IN

Column: TypeAlias = Sequence[str]

_CONLL_2008 = "id _ _ _ _ word lemma tag head label"  # the split forms, since the heads count those
_CONLL_2009 = "id word lemma _ tag _ features _ head _ label"
_CONLL_2012 = "_ _ id word tag brackets"
_PARSE_BIT = re.compile(r"(\([^\s()*]+)*\*\)*")
_EMPTY = frozenset((BLANK, "-", "*", ""))
_NEARLY_ALL = 0.8


def guess_layout(rows: Sequence[Sequence[str]]) -> Layout:
    """The layout of these rows, as far as the shortest one reaches.

    >>> print(guess_layout([["Otters", "otter", "NNS", "B-NP"], ["swim", "swim", "VBP", "B-VP"]]))
    word,lemma,tag,_
    """
    columns = list(zip(*rows, strict=False))
    return _of_shared_task(columns) or _by_content(columns)


def has_tags_or_numbers(layout: Layout, rows: Sequence[Sequence[str]]) -> bool:
    """Whether the rows are surely a table, and not sentences that happen to have the same number of words."""
    columns = list(zip(*rows, strict=False))
    if len(rows) < 2 or mostly(_is_written_as_tag, columns[layout.place("word")], _NEARLY_ALL):
        return False
    has_tags = "tag" in layout and _holds_tags(columns[layout.place("tag")], is_tag_like if len(rows) > 7 else None)
    return has_tags or any(map(_holds_span_marks, columns)) or ("id" in layout and "head" in layout)


def _of_shared_task(columns: Sequence[Column]) -> Layout | None:
    if len(columns) >= 6 and _counts_up(columns[2]) and _is_numeric(columns[1]) and not _is_numeric(columns[0]):
        return Layout.named(_CONLL_2012.split())
    if len(columns) < 11 or not _counts_up(columns[0]):
        return None
    repeats_words = mostly(lambda pair: pair[0] == pair[1], list(zip(columns[1], columns[5], strict=True)))
    if repeats_words:
        return Layout.named(_CONLL_2008.split())
    if len(columns) < 12 or not all(_is_numeric(column) or _is_empty(column) for column in columns[8:10]):
        return None
    # Each column of 2009 is followed by a predicted one, which is all that a parser's output may have.
    names = [*_CONLL_2009.split(), LEFT_OUT]
    for place in range(2, len(names), 2):
        if _is_empty(columns[place]) and not _is_empty(columns[place + 1]):
            names[place], names[place + 1] = LEFT_OUT, names[place]
    return Layout.named(names)


def _by_content(columns: Sequence[Column]) -> Layout:
    names: dict[int, str] = {}

    def free() -> list[int]:
        return [place for place in range(len(columns)) if place not in names]

    def claim(name: str, test: Callable[[Column], bool], among: Sequence[int] | None = None) -> int | None:
        """Give the name to the first free column that passes the test."""
        for place in free() if among is None else among:
            if place in free() and test(columns[place]):
                names[place] = name
                return place
        return None

    # In our own format `columns`, a word may be a number and a tag may look like anything.
    is_own_format = len(columns) == 2 or (len(columns) == 3 and _may_be_heads(columns[2]))
    is_own_format &= not (
        len(columns) > 1 and len(columns[0]) > 3 and _counts_up(columns[0]) and not _holds_tags(columns[1])
    )
    numbering = (
        None if is_own_format or len(columns) == 1 else claim("id", _counts_up, among=range(len(columns) - 1)[:2])
    )
    if numbering is None and not is_own_format and len(columns) > 2:
        # Damaged numbers are still no words, and the reader will name the line.
        numbering = claim("id", lambda column: mostly(re.compile(r"\d[\d.,E+]*").fullmatch, column, 0.4), among=(0,))
    after_number = [place for place in free() if numbering is None or place > numbering]
    if len(after_number) == 2 and _has_tag_before_word(*(columns[place] for place in after_number)):
        after_number.reverse()
    word = after_number[0]
    names[word] = "word"
    names |= {place: LEFT_OUT for place in free() if place not in after_number or _holds_span_marks(columns[place])}
    if is_own_format:
        claim("tag", lambda _: True, among=(0, 1))
        claim("head", lambda _: True, among=(2,))
    claim("category", _holds_categories)
    claim("brackets", _holds_parse_bits)
    claim("features", lambda column: mostly(lambda text: "=" in text, _filled(column)), among=free()[1:])
    head = claim("head", lambda column: _is_numeric(column) and "0" in column and max(map(len, column)) <= 3)
    names |= {place: LEFT_OUT for place in free() if _holds_no_names(columns[place])}
    if head is not None and len(free()) > 1:
        claim("label", lambda _: True, among=(head + 1,))
    claim("lemma", lambda column: _holds_lemmas(column, columns[word]))
    if "tag" not in names.values():
        names |= _tag_columns({place: columns[place] for place in free()})
    return Layout(tuple(names.get(place, LEFT_OUT) for place in range(len(columns))))


def _tag_columns(candidates: dict[int, Column]) -> dict[int, str]:
    """Of the columns that vary, known tags come first, then capitals, then the one with the fewest values."""

    def merit(place: int) -> tuple[int, ...]:
        column = candidates[place]
        is_universal = mostly(BUILT_IN["ud"].__contains__, column, _NEARLY_ALL)
        return len(set(column)) > 1, is_universal, _holds_tags(column), mostly(is_tag_like, column), -len(set(column))

    ranked = sorted(candidates, key=merit, reverse=True)
    if len(ranked) > 1 and _holds_tags(candidates[ranked[1]]):
        return {ranked[0]: "tag", ranked[1]: "fine_tag"}
    return dict.fromkeys(ranked[:1], "tag")


def _filled(column: Column) -> Column:
    return [text for text in column if text not in _EMPTY]


def _is_empty(column: Column) -> bool:
    return not _filled(column)


def _is_numeric(column: Column) -> bool:
    return mostly(str.isdigit, column)


def _may_be_heads(column: Column) -> bool:
    return mostly(lambda text: text.isdigit() or text == BLANK, column)


def _counts_up(column: Column) -> bool:
    """Whether it numbers the words of each sentence, from 0 or from 1."""
    numbers = [int(text) for text in column if text.isascii() and text.isdigit() and len(text) < 5]
    if len(numbers) < _NEARLY_ALL * len(column) or numbers[0] > 1 or (len(numbers) > 1 and len(set(numbers)) == 1):
        return False
    return all(later in (earlier + 1, numbers[0]) for earlier, later in pairwise(numbers))


def _is_written_as_tag(text: str) -> bool:
    return is_known_tag(text) and not text.islower()


def _has_tag_before_word(first: Column, second: Column) -> bool:
    return _holds_tags(first) and mostly(_is_written_as_tag, first, _NEARLY_ALL) and not mostly(is_tag_like, second)


def _holds_tags(column: Column, test: Callable[[str], bool] | None = None) -> bool:
    """Full stops, "in" and "to" are tags too, so a column of nothing else does not count."""
    tags = [text for text in column if (test or is_known_tag)(text)]
    return len(tags) > len(column) / 2 and (any(map(str.isupper, tags)) or len(set(filter(str.isalpha, tags))) > 2)


def _holds_span_marks(column: Column) -> bool:
    filled = _filled(column)
    is_entity_column = mostly("O".__eq__, filled)  # CoreNLP names entities without B- and I-
    return is_entity_column or (all(map(is_span_mark, filled)) and any("-" in text for text in filled))


def _holds_categories(column: Column) -> bool:
    return mostly(is_category, column, _NEARLY_ALL) and any("\\" in text or "/" in text for text in column)


def _holds_parse_bits(column: Column) -> bool:
    """Entities and semantic roles are bracketed too, but only a parse opens two brackets at once."""
    return all(map(_PARSE_BIT.fullmatch, column)) and any(text.count("(") > 1 for text in column)


def _holds_no_names(column: Column) -> bool:
    return _is_empty(column) or _is_numeric(column) or mostly(lambda text: "*" in text, column)


def _holds_lemmas(column: Column, words: Column) -> bool:
    pairs = [(text.lower(), word.lower()) for text, word in zip(column, words, strict=True) if text not in _EMPTY]
    return not _holds_tags(column) and mostly(lambda pair: pair[0][:2] == pair[1][:2], pairs, share=0.4)
