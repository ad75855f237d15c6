"""Takes from CoNLL-U just what training needs, with no Python object for each word.

Making a string of every field is most of the time that `conll.py` takes. Here a block of the file stays bytes, and
NumPy finds its tabs and line ends. Only a well-formed file is scanned. At the first doubt, `Irregular` is raised, and
the caller starts again with `conll.py`, which mends the file or says what is wrong.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdpccg.arrays import Bools, Ints, counts_in_runs, positions_in_runs, starts_of
from hdpccg.corpus.flat_trees import NOT_GIVEN, UNUSUAL
from hdpccg.corpus.readers import conll
from hdpccg.corpus.readers.columns import DECLARED_COLUMNS
from hdpccg.corpus.readers.detect import detect_format
from hdpccg.corpus.readers.markup import is_markup
from hdpccg.corpus.readers.titles import is_title
from hdpccg.corpus.sentence import BLANK, FEATS, FORM, HEAD, ID, MISC, Sentence
from hdpccg.corpus.settings import InputFormat, Reading
from hdpccg.corpus.text import MAX_LINE_LENGTH, read_lines, read_text, with_opening
from hdpccg.errors import InputError

_TAB, _LINE_END, _SPACE = b"\t\n "
_BLOCK = 1 << 22  # in bytes
_WORD = 8  # the bytes that one integer holds
_MOST_DIGITS = 4
_SENTENCE_ID = np.frombuffer(b"# sent_i", "<u8")[0]
_LOW_BYTES = np.array([(1 << 8 * count) - 1 for count in range(_WORD + 1)], np.uint64)
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # odd, with bits that look random
_SHIFT = np.uint64(29)


class Irregular(Exception):
    """The file must be read in the usual way."""


def scan(path: str, reading: Reading) -> Iterator[ScannedBlock]:
    """The file's sentences, a few thousand at a time."""
    try:
        _check_opening(path, reading)
        first_line = 1
        for text in _whole_sentences(read_text(path, reading.encoding)):
            block = ScannedBlock(text, path, first_line)
            yield block
            first_line = block.end_line
    except InputError:
        raise Irregular from None


def _check_opening(path: str, reading: Reading) -> None:
    opening, _ = with_opening(read_lines(path, reading.encoding))
    if not opening or reading.exclude is not None or reading.columns is not None:
        raise Irregular
    form = detect_format(opening).format if reading.format is InputFormat.auto else reading.format
    if form not in (InputFormat.conllu, InputFormat.conllx) or is_title(opening, form):
        raise Irregular
    if any(is_markup(line) or DECLARED_COLUMNS.match(line) for _, line in opening):
        raise Irregular


def _whole_sentences(texts: Iterator[str]) -> Iterator[bytes]:
    """The text in UTF-8 with plain line ends, cut after blank lines."""
    pending = bytearray()
    for number, text in enumerate(texts):
        text = text if number else text.removeprefix("\ufeff")
        if "\ufeff" in text:
            raise Irregular
        pending += text.encode()
        if len(pending) > _BLOCK:
            pending = _with_plain_line_ends(pending)
            end = pending.rfind(b"\n\n") + 2
            if end < 2 or len(pending) - end > MAX_LINE_LENGTH:
                raise Irregular
            yield bytes(pending[:end])
            del pending[:end]
    if pending.strip(b"\r\n"):
        yield bytes(_with_plain_line_ends(pending + b"\n\n"))


def _with_plain_line_ends(text: bytearray) -> bytearray:
    """A last carriage return is left, since its line feed may be yet to come."""
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n")
        if b"\r" in text[:-1]:
            raise Irregular
    return text


@dataclass
class _Lines:
    starts: Ints
    stops: Ints
    first_separators: Ints
    """The place of each line's first tab or line end among all of them."""
    tabs: Ints


class ScannedBlock(Sequence[Sentence]):
    """Sentences as bytes. Indexing reads one in full, which a few examples and messages need.

    >>> block = ScannedBlock(b"# Hi\\n1\\tHi\\t_\\tINTJ\\t_\\t_\\t0\\troot\\t_\\t_\\n\\n", "text", 1)
    >>> block.sizes.tolist(), block.heads().tolist(), block[0].words
    ([1], [0], ['Hi'])
    """

    def __init__(self, text: bytes, name: str, first_line: int) -> None:
        self._text = text
        self._name = name
        self._first_line = first_line
        padded = np.frombuffer(text + bytes(_WORD), np.uint8)
        self._bytes = padded[:-_WORD]
        self._eight_bytes_at: NDArray[np.uint64] = np.ndarray(len(text), "<u8", padded, strides=(1,))
        self._separators = np.flatnonzero(self._bytes <= _LINE_END)
        self._lines = lines = self._find_lines()
        self.end_line = first_line + len(lines.starts)

        is_blank = lines.starts == lines.stops
        is_comment = self._bytes[lines.starts] == ord("#")
        follows_blank = np.concatenate(([True], is_blank[:-1]))
        self._opening_lines = np.flatnonzero(follows_blank & ~is_blank)
        self._closing_lines = np.flatnonzero(is_blank & ~follows_blank)
        is_row = ~(is_blank | is_comment)
        self._check_comments(is_comment, is_row)
        self._check_rows(is_row)
        self._rows = lines.first_separators[is_row]
        ids = self._numbers(ID)
        is_word = ids > 0
        self._check_other_rows(np.flatnonzero(is_row)[~is_word], is_row)
        self._rows = self._rows[is_word]
        self.sizes = self._count_by_sentence(np.flatnonzero(is_row)[is_word])
        """Of each sentence, in words."""
        if not self.sizes.all() or (ids[is_word] != positions_in_runs(self.sizes) + 1).any():
            raise Irregular

    def _find_lines(self) -> _Lines:
        kinds = self._bytes[self._separators]
        if kinds.min() < _TAB:
            raise Irregular
        ends = np.flatnonzero(kinds == _LINE_END)
        separator_counts = np.diff(ends, prepend=-1)
        stops = self._separators[ends]
        return _Lines(np.concatenate(([0], stops[:-1] + 1)), stops, starts_of(separator_counts), separator_counts - 1)

    def _count_by_sentence(self, lines: Ints) -> Ints:
        return np.diff(np.searchsorted(lines, self._closing_lines), prepend=0)

    def _check_comments(self, is_comment: Bools, is_row: Bools) -> None:
        """They stand before a sentence's rows, and give it one id at most."""
        comments = np.flatnonzero(is_comment)
        ids = comments[self._eight_bytes_at[self._lines.starts[comments]] == _SENTENCE_ID]
        if (is_row[:-1] & is_comment[1:]).any() or (self._count_by_sentence(ids) > 1).any():
            raise Irregular

    def _check_rows(self, is_row: Bools) -> None:
        """Each has ten fields, and none is empty or has a space at an end."""
        lines = self._lines
        is_after_gap = self._bytes[self._separators - 1] <= _SPACE
        is_before_space = self._bytes.take(self._separators + 1, mode="clip") == _SPACE
        flawed_lines = np.searchsorted(lines.stops, self._separators[is_after_gap | is_before_space])
        if (lines.tabs[is_row] != MISC).any() or is_row[flawed_lines].any():
            raise Irregular

    def _check_other_rows(self, others: Ints, is_row: Bools) -> None:
        """A row that is no word's is a range or an empty node. A range from 1 opens a sentence."""
        starts = self._lines.starts[others].tolist()
        stops = self._separators[self._lines.first_separators[others]].tolist()
        for start, stop, follows_row in zip(starts, stops, is_row[others - 1].tolist(), strict=True):
            text = self._text[start:stop].decode()
            if not conll.RANGE_OR_EMPTY_NODE.fullmatch(text) or (follows_row and text.startswith("1-")):
                raise Irregular

    def _span(self, first: int, last: int) -> tuple[Ints, Ints]:
        """Where each row's fields from `first` to `last` start, and how many bytes they take."""
        separators_before = self._rows + (first - 1)
        starts = np.where(separators_before < 0, 0, self._separators[separators_before] + 1)
        return starts, self._separators[self._rows + last] - starts

    def _numbers(self, column: int) -> Ints:
        """UNUSUAL where the field is not a short number in its plainest spelling."""
        starts, lengths = self._span(column, column)
        numbers = np.zeros(len(starts), np.int64)
        is_number = (lengths <= _MOST_DIGITS) & ((lengths == 1) | (self._bytes[starts] != ord("0")))
        for place in range(min(_MOST_DIGITS, lengths.max(initial=0))):
            digits = self._bytes.take(starts + place, mode="clip") - np.uint8(ord("0"))
            is_number &= (digits <= 9) | (place >= lengths)
            numbers = np.where(place < lengths, 10 * numbers + digits, numbers)
        return np.where(is_number, numbers, UNUSUAL)

    def _is_blank(self, column: int) -> Bools:
        starts, lengths = self._span(column, column)
        is_blank: Bools = (lengths == 1) & (self._bytes[starts] == ord(BLANK))
        return is_blank

    def heads(self) -> Ints:
        """Each word's, as `flat_trees.written_heads` gives them."""
        return np.where(self._is_blank(HEAD), NOT_GIVEN, self._numbers(HEAD))

    def check_tagged(self, column: int) -> None:
        """A sentence with nothing in this column takes its tags from the other, which only `conll.py` does."""
        if (counts_in_runs(self._is_blank(column), self.sizes) == self.sizes).any():
            raise Irregular

    def distinct_words(self) -> tuple[list[bytes], Ints]:
        """The distinct texts of the fields from FORM to FEATS, and which of them each word has.

        Texts are told apart by a 64-bit hash. Two that differ have the same one about once in 10^10 blocks.
        """
        starts, lengths = self._span(FORM, FEATS)
        hashes = np.zeros(len(starts), np.uint64)
        words = np.arange(len(starts))
        for done in range(0, lengths.max(initial=0), _WORD):
            words = words[lengths[words] > done]
            piece = self._eight_bytes_at[starts[words] + done] & _LOW_BYTES.take(lengths[words] - done, mode="clip")
            mixed = (hashes[words] ^ piece) * _MULTIPLIER
            hashes[words] = mixed ^ (mixed >> _SHIFT)
        distinct, inverse = np.unique(hashes, return_inverse=True)
        examples = np.empty(len(distinct), np.int64)
        examples[inverse] = np.arange(len(inverse))
        spans = map(slice, starts[examples].tolist(), (starts + lengths)[examples].tolist())
        return list(map(self._text.__getitem__, spans)), inverse

    def __len__(self) -> int:
        return len(self.sizes)

    def __getitem__(self, position: Any) -> Any:
        first = self._opening_lines[position]
        text = self._text[self._lines.starts[first] : self._lines.starts[self._closing_lines[position]]].decode()
        return next(conll.sentences(enumerate(text.split("\n"), self._first_line + int(first)), self._name))
