"""Tables with a word on each line: ours, the CoNLL shared tasks', CoreNLP's, TreeTagger's and vertical files.

The first lines settle what parts the columns, what each holds, and whether blank lines are all that ends a sentence.
"""

from __future__ import annotations

import csv
import logging
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from statistics import mode
from typing import NamedTuple, TypeAlias

from hdpccg.corpus.layouts import LEFT_OUT, Layout
from hdpccg.corpus.readers.clues import is_comment, is_known_tag
from hdpccg.corpus.readers.guessed_layouts import guess_layout, has_tags_or_numbers
from hdpccg.corpus.readers.rows import SentenceEnds, sentence_of
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.settings import Reading
from hdpccg.corpus.text import Lines, with_opening
from hdpccg.errors import InputError

Splitter: TypeAlias = Callable[[str], list[str]]
Row: TypeAlias = tuple[int, list[str]]
"""A line's number and its fields."""
Block: TypeAlias = list[tuple[int, str]]
"""The numbered lines between two blank ones."""

DECLARED_COLUMNS = re.compile(
    r"\s*(?:#\s*global\.columns\s*=|<!--\s*#vrt positional-attributes:)\s*(.*?)\s*(?:-->)?\s*$"
)
"""The header of CoNLL-U Plus, or of a vertical file."""
_BOUNDARY = re.compile(r"\s*(-DOCSTART-.*|#(begin|end) document.*|EOS|#[BE]OS \d+.*)?\s*")
_RANGE_OR_EMPTY_NODE = re.compile(r"\d+[-.][1-9]\d*")
_ALL_QUOTED = re.compile(r'"(?:[^"\t]|"")+"(\t"(?:[^"\t]|"")*")+\s*')
_FINAL_TAGS = frozenset(("SENT", "$.", "FS", "."))  # TreeTagger's for several languages, and Penn's
_LONGEST_SENTENCE = 150  # more rows than this without a blank line are taken for running text
_OUR_LAYOUTS = ("word,tag", "word,tag,head")

log = logging.getLogger(__name__)


def _unquoted(line: str) -> str:
    """A spreadsheet may put quotes around every field."""
    if line.startswith('"') and _ALL_QUOTED.fullmatch(line):
        return "\t".join(next(csv.reader([line.strip()], delimiter="\t")))
    return line


def _at_runs_of_tabs(line: str) -> list[str]:
    """Some files line their columns up with several tabs. A line with none is split at its spaces."""
    line = line.strip(" \t")
    fields = (field.strip(" ") for field in line.split("\t" if "\t" in line else " "))
    return [field for field in fields if field]


def _at_each_tab(line: str) -> list[str]:
    return [field.strip(" ") for field in line.split("\t")] if "\t" in line else _at_runs_of_tabs(line)


_SPLITTERS: tuple[Splitter, ...] = (_at_runs_of_tabs, _at_each_tab, str.split)


class _Table(NamedTuple):
    """What the first lines say about the whole file."""

    layout: Layout
    split: Splitter
    width: int | None
    """None if it differs from sentence to sentence, as where each predicate adds a column."""
    rows: list[list[list[str]]]
    """Those of the first blocks."""


def read(lines: Lines, name: str, reading: Reading) -> Iterator[Sentence]:
    """The sentences. The columns are those of `data.columns`, of a header, or else what their content suggests.

    >>> next(read([(1, "Otters NNS B-NP"), (2, "swim VBP B-VP")], "text", Reading())).tokens
    [('Otters', 'NNS'), ('swim', 'VBP')]
    """
    opening, lines = with_opening((number, _unquoted(line)) for number, line in lines)
    header_line, header = header_of(opening)
    lines = (numbered for numbered in lines if numbered[0] != header_line)
    table = _table([numbered for numbered in opening if numbered[0] != header_line], reading.layout or header)
    if reading.layout is None and header is None and str(table.layout) not in _OUR_LAYOUTS:
        log.info("%s: by their content, the columns are %s; data.columns= names others.", name, table.layout)
    layout = table.layout
    ends_at_marks = _needs_cutting_at_marks(table)
    for block in _blocks(lines):
        rows = _checked_rows(_without_comments(block, table.split, table.width), table, name)
        if "id" in layout:
            parts = _cut_at_first_numbers(rows, layout.place("id"), name)
        else:
            parts = _cut_at_marks(rows, layout.place("word")) if ends_at_marks else iter([list(rows)])
        for part in filter(None, parts):
            yield sentence_of([fields for _, fields in part], layout, name, [number for number, _ in part])


def is_table(opening: Lines) -> bool:
    """Whether these lines are rows of as many fields each, of which some are clearly annotation."""
    table = _table([(number, _unquoted(line)) for number, line in opening], None)
    rows = [row for block in table.rows for row in block]
    is_regular = _regularity(table.rows) > 0.9 and min(map(len, rows), default=0) > 1
    return is_regular and has_tags_or_numbers(table.layout, rows)


def header_of(opening: Sequence[tuple[int, str]]) -> tuple[int, Layout | None]:
    """The line that names the columns, and what it says. That is a comment, or a first row such as `word tag`."""
    for number, line in opening:
        if (declared := DECLARED_COLUMNS.match(line)) and "word" in (layout := Layout.named(declared[1].split())):
            return number, layout
    for number, line in opening[:1]:
        spellings = _at_runs_of_tabs(line.lstrip("# "))
        layout = Layout.named(spellings)
        known = [spelling for spelling, own in zip(spellings, layout.names, strict=True) if own != LEFT_OUT]
        # "word POS" may be a word and its Penn tag, but it has no other use as a first line.
        is_data = len(known) == 2 and is_known_tag(known[1]) and known[1].upper() != "POS"
        if "word" in layout and len(known) >= max(2, len(spellings) / 2) and not is_data and len(opening) > 1:
            return number, layout
    return 0, None


def _blocks(lines: Lines) -> Iterator[Iterator[tuple[int, str]]]:
    """Each block is streamed, since a file with no blank line is one block. Use it up before asking for the next."""
    rest = iter(lines)

    def block(first: tuple[int, str]) -> Iterator[tuple[int, str]]:
        yield first
        for numbered in rest:
            if _BOUNDARY.fullmatch(numbered[1]):
                return
            yield numbered

    return (block(first) for first in rest if not _BOUNDARY.fullmatch(first[1]))


def _without_comments(block: Lines, split: Splitter, width: int | None) -> Iterator[tuple[int, str]]:
    """Comments stand before a sentence. A row whose word is "#" or "%" differs from one in its fields."""
    is_before_words = True
    for number, line in block:
        if is_before_words and is_comment(line):
            fields = split(line)
            has_tag = any(map(is_known_tag, fields[1:3])) or any(field.isupper() for field in fields[1:3])
            is_row = "\t" in line.strip() or (has_tag and "=" not in fields and len(fields) == (width or len(fields)))
            if not is_row:
                continue
        is_before_words = False
        yield number, line


def _regularity(blocks: Sequence[Sequence[Sequence[str]]]) -> float:
    """The share of the rows that are as wide as most in their block."""
    widths = [list(map(len, block)) for block in blocks if block]
    return sum(each.count(mode(each)) for each in widths) / max(1, sum(map(len, widths)))


def _table(opening: Block, layout: Layout | None) -> _Table:
    blocks = [list(block) for block in _blocks(opening)]
    plain_rows = [_at_runs_of_tabs(line) for block in blocks for _, line in block if not is_comment(line)]
    usual_width = mode(map(len, plain_rows)) if plain_rows else None
    blocks = [list(_without_comments(block, _at_runs_of_tabs, usual_width)) for block in blocks]

    def rows_by(split: Splitter) -> list[list[list[str]]]:
        return [[split(line) for _, line in block] for block in blocks if block]

    def merit(split: Splitter) -> tuple[bool, float]:
        rows = rows_by(split)
        is_wide_enough = layout is None or all(mode(map(len, block)) >= layout.needed_width for block in rows)
        return is_wide_enough, _regularity(rows)

    split = max(_SPLITTERS, key=merit)
    rows = rows_by(split)
    widths = [mode(map(len, block)) for block in rows] or [2]
    width = mode(widths) if mode(widths) <= 4 or len(set(widths)) == 1 else None
    narrowest = width or min(widths)
    regular = [row[:narrowest] for block in rows for row in block if len(row) == width or len(row) >= narrowest > 4]
    if layout is None:
        layout = guess_layout(regular) if regular else Layout.named(("word", "tag"))
    return _Table(layout, split, width if narrowest <= 4 else None, rows)


def _checked_rows(lines: Lines, table: _Table, name: str) -> Iterator[Row]:
    """A row must be as wide as its sentence's others, since a space in a word would shift its columns."""
    width = table.width
    needed = table.layout.needed_width
    for number, line in lines:
        fields = table.split(line)
        width = width or len(fields)
        if len(fields) != width:
            fields = next((each for split in _SPLITTERS if len(each := split(line)) == width), fields)
        if len(fields) != width or width < needed:
            raise InputError.at(name, number, _misfit(line, len(fields), max(width, needed), table.layout))
        yield number, fields


def _misfit(line: str, found: int, expected: int, layout: Layout) -> str:
    *others, last = (name for name in layout.names if name != LEFT_OUT)
    names = f"{', '.join(others)} and {last}" if others else last
    is_split_word = "\t" not in line and found > expected
    advice = "a word with a space needs tabs between the columns" if is_split_word else "an empty field is written _"
    return f"expected {names} in {expected} column(s), found {found}; {advice}"


def _needs_cutting_at_marks(table: _Table) -> bool:
    """Whether blank lines are missing between sentences, as in TreeTagger's output."""
    layout = table.layout
    if "head" in layout or "brackets" in layout:
        return False
    if max(map(len, table.rows), default=0) > _LONGEST_SENTENCE and len(table.rows) == 1:
        return True
    if "tag" not in layout:
        return False
    word = layout.place("word")
    tag = layout.place("tag")
    ends_within_blocks = 0
    for block in table.rows:
        rows = [(0, row) for row in block if len(row) >= layout.needed_width]
        *sentences, _ = [*_cut_at_marks(rows, word)] or [[]]
        ends_within_blocks += sum(any(row[tag] in _FINAL_TAGS for _, row in each) for each in sentences)
    return ends_within_blocks > len(table.rows) / 2


def _cut_at_first_numbers(rows: Iterable[Row], place: int, name: str) -> Iterator[list[Row]]:
    sentence: list[Row] = []
    for number, fields in rows:
        if sentence and fields[place] == sentence[0][1][place]:
            yield sentence
            sentence = []
        if _RANGE_OR_EMPTY_NODE.fullmatch(fields[place]):
            continue
        first = sentence[0][1][place] if sentence else fields[place]
        expected = len(sentence) + (first != "0")
        if fields[place] != str(expected):
            cause = f"expected word number {expected}, found '{fields[place][:20]}'"
            raise InputError.at(
                name, number, f"{cause}; if that column counts something else, call it _ in data.columns="
            )
        sentence.append((number, fields))
    yield sentence


def _cut_at_marks(rows: Iterable[Row], place: int) -> Iterator[list[Row]]:
    sentence: list[Row] = []
    ends = SentenceEnds()
    for number, fields in rows:
        if ends.is_before(fields[place]):
            yield sentence
            sentence = []
        sentence.append((number, fields))
    if sentence:
        yield sentence
