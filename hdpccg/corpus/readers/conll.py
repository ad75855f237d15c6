"""CoNLL-U, CoNLL-U Plus and CoNLL-X."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain, islice, takewhile
from math import inf
from operator import itemgetter

from hdpccg.corpus.readers.clues import is_comment
from hdpccg.corpus.readers.columns import DECLARED_COLUMNS
from hdpccg.corpus.sentence import BLANK, DEPREL, DEPS, FORM, HEAD, ID, MISC, UPOS, XPOS, Sentence
from hdpccg.corpus.text import Lines, with_opening
from hdpccg.errors import InputError

_COLUMN_NAMES = "ID FORM LEMMA UPOS XPOS FEATS HEAD DEPREL DEPS MISC".split()
_COLUMNS = len(_COLUMN_NAMES)
_FEWEST_COLUMNS = 8  # many CoNLL-X files leave out the projective heads
_LONGEST_BLOCK = 1000  # in lines. A file with no blank ones must not be read all at once.
_IDS = [str(word) for word in range(1, _LONGEST_BLOCK + 1)]
_STRIDE = _COLUMNS + 1
RANGE_OR_EMPTY_NODE = re.compile(r"\d+[-.]\d+")
_OUR_COMMENT = re.compile(r"# (rank = \d{1,9}|complete = (yes|no)|log_prob = (-inf|-?\d+(\.\d+)?))")


def read(lines: Lines, name: str) -> Iterator[Sentence]:
    """The sentences, each with all its columns, comments, multiword tokens and empty nodes, to be written back."""
    opening, lines = with_opening(lines)
    if any(DECLARED_COLUMNS.match(line) for _, line in opening):
        lines = _in_ten_columns(lines, name)
    return sentences(lines, name)


def _in_ten_columns(lines: Lines, name: str) -> Iterator[tuple[int, str]]:
    """The lines of CoNLL-U Plus as those of CoNLL-U. A column that CoNLL-U lacks becomes a note in MISC."""
    declared = _COLUMN_NAMES
    for number, line in lines:
        if header := DECLARED_COLUMNS.match(line):
            declared = header[1].split()
            if declared == _COLUMN_NAMES:
                yield number, line
        elif not line.strip() or line.lstrip().startswith("#") or declared == _COLUMN_NAMES:
            yield number, line
        else:
            fields = [field.strip(" ") for field in line.strip().split("\t")]
            fields = fields if len(fields) == len(declared) else line.split()
            if len(fields) != len(declared):
                cause = f"expected the {len(declared)} columns of global.columns, found {len(fields)}"
                raise InputError.at(name, number, cause)
            given = dict(zip(declared, fields, strict=True))
            row = [given.pop(column, BLANK) for column in _COLUMN_NAMES]
            notes = [f"{column}={text}" for column, text in given.items() if text not in (BLANK, "*", "")]
            row[MISC] = "|".join(note for note in (row[MISC], *notes) if note != BLANK) or BLANK
            yield number, "\t".join(row)


def sentences(lines: Lines, name: str) -> Iterator[Sentence]:
    """Those of ten columns. Nearly every block of lines is a well-formed one, which needs no Python for each word."""
    rest = iter(lines)
    until_blank = itemgetter(1)
    for first in filter(until_blank, rest):
        block = [first, *islice(takewhile(until_blank, rest), _LONGEST_BLOCK - 1)]
        is_whole = len(block) < _LONGEST_BLOCK
        if is_whole and (sentence := _well_formed(block, name)):
            yield sentence
        else:
            blank_line = [(block[-1][0], "")] if is_whole else []
            yield from _line_by_line(chain(block, blank_line, rest), name, at_least_to=block[-1][0])


def _well_formed(block: list[tuple[int, str]], name: str) -> Sentence | None:
    """The sentence, or None if there is anything to mend or to complain of."""
    numbers, texts = zip(*block, strict=True)
    others = []
    for text in texts:
        if text[0] != "#":
            break
        others.append((0, text.rstrip()))
    comments = len(others)
    if comments == len(texts) or "".join(texts[:comments]).count("# sent_id") > 1:
        return None
    # A line end stands as a field between each two rows, which shows whether each has its ten.
    body = "\t\n\t".join(texts[comments:])
    fields = body.split("\t")
    size = len(texts) - comments
    if len(fields) != size * _STRIDE - 1 or fields[_COLUMNS::_STRIDE].count("\n") != size - 1:
        return None
    if "\t\t" in body or body[-1].isspace() or (" " in body and (" \t" in body or "\t " in body)):
        return None

    word_lines = list(numbers[comments:])
    if fields[ID::_STRIDE] != _IDS[:size]:
        ids = fields[ID::_STRIDE]
        not_words = [row for row, text in enumerate(ids) if not text.isdigit()]
        if not all(RANGE_OR_EMPTY_NODE.fullmatch(ids[row]) for row in not_words):
            return None
        if any(ids[row].startswith("1-") for row in not_words if row):  # it opens another sentence
            return None
        others += [(row - earlier, texts[comments + row]) for earlier, row in enumerate(not_words)]
        for row in reversed(not_words):
            del fields[row * _STRIDE : (row + 1) * _STRIDE]
            del word_lines[row]
        if not word_lines or fields[ID::_STRIDE] != _IDS[: len(word_lines)]:
            return None
    return _sentence([fields[column::_STRIDE] for column in range(_COLUMNS)], word_lines, others, name)


def _line_by_line(lines: Lines, name: str, at_least_to: float = inf) -> Iterator[Sentence]:
    """Mend what can be mended. It stops at the first blank line from `at_least_to` on that ends a sentence."""
    rows: list[list[str]] = []
    numbers: list[int] = []
    others: list[tuple[int, str]] = []
    for number, line in lines:
        line = line.strip()
        if not rows and not line.startswith("#") and is_comment(line):
            line = f"# {line}"
        is_note = line.startswith("#")
        fields = [] if is_note or not line else _fields(line, name, number)
        # The blank line between sentences may be missing, but what opens a sentence is unmistakable.
        is_first_word = bool(fields) and fields[ID].partition("-")[0] == "1"
        if rows and (not line or is_first_word or line.startswith("# sent_id")):
            yield _sentence(_transposed(rows), numbers, others, name)
            if not line and number >= at_least_to:
                return
            rows = []
            numbers = []
            others = []
        if line.startswith("# sent_id") and any(text.startswith("# sent_id") for _, text in others):
            raise InputError.at(name, number, "the sentence before this one has comments but no words")
        if is_note:
            others.append((0, line))
        elif fields and RANGE_OR_EMPTY_NODE.fullmatch(fields[ID]):
            others.append((len(rows), "\t".join(fields)))
        elif fields and fields[ID] != str(len(rows) + 1):
            raise InputError.at(name, number, f"expected word number {len(rows) + 1}, found '{fields[ID][:20]}'")
        elif fields:
            rows.append(fields)
            numbers.append(number)
    if rows:
        yield _sentence(_transposed(rows), numbers, others, name)
    elif any(line.startswith("# sent_id") or not line.startswith("#") for _, line in others):
        raise InputError.at(name, number, "the file ends before the words of its last sentence")


def _fields(line: str, name: str, number: int) -> list[str]:
    fields = [field.strip(" ") for field in line.split("\t")]
    if len(fields) in (_FEWEST_COLUMNS, _COLUMNS):
        return [field or BLANK for field in fields] + [BLANK] * (_COLUMNS - len(fields))
    spaced = line.split()
    # One word with a space in it would shift the columns, and so show in the head column.
    if (
        len(spaced) in (_FEWEST_COLUMNS, _COLUMNS)
        and (spaced[HEAD].isdigit() or spaced[HEAD] == BLANK)
        and not spaced[DEPREL].isdigit()
    ):
        return spaced + [BLANK] * (_COLUMNS - len(spaced))
    if len(fields) == 1 and len(spaced) > _COLUMNS:
        cause = f"{len(spaced)} space-separated fields for 10 columns are ambiguous; put tabs between the columns"
    else:
        cause = (
            f"expected 10 columns, found {len(fields) if len(fields) > 1 else len(spaced)}; if all lines are like "
            "this one, set data.format=columns"
        )
    raise InputError.at(name, number, cause)


def _transposed(rows: list[list[str]]) -> list[list[str]]:
    return list(map(list, zip(*rows, strict=True)))


def _sentence(columns: list[list[str]], numbers: list[int], others: list[tuple[int, str]], name: str) -> Sentence:
    size = len(numbers)
    fine = columns[XPOS].copy() if columns[XPOS].count(BLANK) < size else None
    tags = columns[UPOS if columns[UPOS].count(BLANK) < size else XPOS].copy()
    misc = columns[MISC]
    if columns[DEPS][0].isdigit():  # CoNLL-X's projective heads mean nothing in CoNLL-U's last two columns
        columns[DEPS] = columns[MISC] = [BLANK] * size
    sentence = Sentence(columns[FORM].copy(), tags, name, numbers, fine, columns[HEAD].copy(), columns, others)
    if "Cat=" in misc[0]:
        _read_parse(sentence, misc)
    return sentence


def _read_parse(sentence: Sentence, misc: list[str]) -> None:
    """Take up what `hdpccg parse` adds to a sentence."""
    notes = [dict(note.partition("=")[::2] for note in field.split("|")) for field in misc]
    comments = dict(line[2:].split(" = ") for _, line in sentence.other_lines if _OUR_COMMENT.fullmatch(line))
    if "complete" not in comments or not all("Cat" in note for note in notes):
        return
    sentence.categories = [note["Cat"] for note in notes]
    sentence.own_labels = sentence.labels
    if all(re.fullmatch(r"[01]\.\d+", note.get("CatProb", "")) for note in notes):
        sentence.confidences = [float(note["CatProb"]) for note in notes]
    sentence.rank = int(comments["rank"]) if "rank" in comments else None
    sentence.complete = comments["complete"] == "yes"
    sentence.log_prob = float(comments["log_prob"]) if "log_prob" in comments else -inf
    sentence.other_lines = [other for other in sentence.other_lines if not _OUR_COMMENT.fullmatch(other[1])]
