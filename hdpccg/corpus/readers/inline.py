"""A sentence on each line, with each word's annotation joined to it: `word/TAG`, `word_TAG`, `word|lemma|TAG`."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator, Sequence
from functools import partial

from hdpccg.corpus.layouts import LEFT_OUT, Layout
from hdpccg.corpus.readers.clues import is_category, is_comment, is_span_mark, is_tag_like, mostly
from hdpccg.corpus.readers.guessed_layouts import guess_layout
from hdpccg.corpus.readers.parser_output import without_placeholder_tags
from hdpccg.corpus.readers.rows import sentence_of
from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.corpus.settings import InputFormat, Reading
from hdpccg.corpus.text import Lines, with_opening
from hdpccg.errors import InputError

SEPARATORS = {InputFormat.slash: "/", InputFormat.pipe: "|", InputFormat.stagged: "|", InputFormat.underscore: "_"}
ALL_SEPARATORS = "|/_#\\￨^~:=+@"  # the half-width bar is OpenNMT's
_TOKEN = re.compile(r"[^ \t]+")
# A no-break space is part of its word, as in French "10 000", unless it follows a tag.
_SPACE_AFTER_TAG = re.compile(r"([/|_][A-Z$.,:]+)[^\S \t]")
_NEARLY_ALL = 0.9
_ENOUGH_TOKENS = 10  # among fewer, a separator in every word may be chance

log = logging.getLogger(__name__)


def read(lines: Lines, name: str, reading: Reading) -> Iterator[Sentence]:
    """Tagged sentences. Separators beyond those that nearly every token has belong to the word.

    >>> next(read([(1, "and/or/CC so/RB")], "text", Reading(format="slash"))).words
    ['and/or', 'so']
    """
    opening, lines = with_opening(lines)
    tokens = [token for _, line in opening for token in tokens_of(line)]
    fields = Fields.of(tokens, name, reading)
    for number, line in lines:
        if tokens := tokens_of(line):
            sentence = fields.sentence(tokens, name, (number,))
            yield sentence if sentence.categories is None else without_placeholder_tags(sentence)


def read_bare_tags(lines: Lines, name: str) -> Iterator[Sentence]:
    """Each tag stands in for its word too."""
    for number, line in lines:
        is_tags = mostly(is_tag_like, line.split()[1:])  # "#" is also a Penn tag
        if (tags := line.split()) and (not is_comment(line) or is_tags or len(tags) == 1):
            yield Sentence(list(tags), tags, name, (number,))


def tokens_of(line: str) -> list[str]:
    """A line's tokens. A comment has none."""
    if is_comment(line):
        return []
    line = line.strip().removeprefix("<c> ")  # how the C&C parser marks its supertags
    return _TOKEN.findall(line if line.isascii() else _SPACE_AFTER_TAG.sub(r"\1 ", line))


def has_separator(line: str, separator: str) -> bool:
    """Whether most of the line's tokens have the separator within them."""
    return mostly(lambda token: separator in token[1:-1], line.split())


def separator_before_tags(tokens: Sequence[str]) -> str | None:
    """The character that is followed by a tag in most of the tokens, if there is one.

    >>> separator_before_tags(["我#PN", "来#VV"]), separator_before_tags(["12:30", "1+1"])
    ('#', None)
    """
    return next((each for each in ALL_SEPARATORS if mostly(partial(_has_tag_after, each), tokens)), None)


def _has_tag_after(separator: str, token: str) -> bool:
    is_spreadsheet_row = token.count(",") + token.count(";") > 3
    return not is_spreadsheet_row and any(map(is_tag_like, token[1:].split(separator)[1:]))


class Fields:
    """How the tokens of one file divide into fields."""

    def __init__(self, separator: str, layout: Layout) -> None:
        self.separator = separator
        self.layout = layout

    @classmethod
    def of(cls, tokens: Sequence[str], name: str, reading: Reading) -> Fields:
        """As the settings say, and otherwise as these first tokens suggest."""
        separator = SEPARATORS.get(reading.format) or separator_before_tags(tokens)
        separator = separator or max(ALL_SEPARATORS, key="".join(tokens).count)
        layout = reading.layout or _guessed(tokens, separator, needs_categories=reading.format is InputFormat.stagged)
        if reading.layout is None and str(layout) not in ("word,tag", "word,tag,category"):
            log.info("%s: by their content, a token's fields are %s; data.columns= names others.", name, layout)
        return cls(separator, layout)

    def sentence(self, tokens: Sequence[str], name: str, lines: Sequence[int]) -> Sentence:
        """The sentence of these tokens. `lines` has each one's line, or one for all."""
        layout = self.layout
        rows = [token.rsplit(self.separator, len(layout) - 1) for token in tokens]
        for position, row in enumerate(rows):
            if len(row) != len(layout) or not row[0] or (len(row) == 2 and not row[1]):
                raise InputError.at(name, lines[min(position, len(lines) - 1)], self._misfit(tokens[position]))
            if self.separator in row[0] and (layout.names[0] != "word" or "lemma" in layout):
                rows[position] = self._shared_out(tokens[position])
        sentence = sentence_of(rows, layout, name, lines)
        if self.separator == "/":  # the Penn Treebank writes 1\/2
            sentence.words = [word.replace("\\/", "/") for word in sentence.words]
        return sentence

    def _shared_out(self, token: str) -> list[str]:
        """The fields of a token whose word holds the separator. Its lemma may do so too, as in `1/2/1/2/CD`."""
        pieces = token.split(self.separator)
        surplus = len(pieces) - len(self.layout)
        in_lemma = surplus // 2 if "lemma" in self.layout else 0
        extra = {"word": surplus - in_lemma, "lemma": in_lemma}
        fields = []
        for name in self.layout.names:
            size = 1 + extra.get(name, 0)
            fields.append(self.separator.join(pieces[:size]))
            del pieces[:size]
        return fields

    def _misfit(self, token: str) -> str:
        shown = {"tag": "POS" if "category" in self.layout else "TAG"}
        pattern = self.separator.join(shown.get(name, name) for name in self.layout.names)
        return f"'{token[:60]}' is not {pattern}; write _ for a field that is not known"


def _guessed(tokens: Sequence[str], separator: str, needs_categories: bool) -> Layout:
    counts = sorted(token[1:].replace("\\/", "").count(separator) + 1 for token in tokens) or [2]
    width = max(counts[int((1 - _NEARLY_ALL) * len(counts))], 3 if needs_categories else 2)
    rows = [row for token in tokens if len(row := token.rsplit(separator, width - 1)) == width]
    if needs_categories:
        return _with_categories_last(rows, width)
    if width > 2 and rows:
        layout = guess_layout(rows)
        explained = [
            name != LEFT_OUT
            or all(not text or text == BLANK or is_span_mark(text) or text.isupper() for text in column)
            for name, column in zip(layout.names, zip(*rows, strict=True), strict=False)
        ]
        if separator == "|" or len(rows) >= _ENOUGH_TOKENS or (all(explained) and len(rows) > 1):
            return layout
    return Layout.named(("word", "tag"))


def _with_categories_last(rows: Sequence[Sequence[str]], width: int) -> Layout:
    before = guess_layout([row[:-1] for row in rows]).names if rows and width > 3 else ("word", "tag")
    return Layout.named((*before, "category"))


def is_supertagged(line: str) -> bool:
    """Whether most of the line's tokens are `word|...|category`."""
    return mostly(lambda token: token.count("|") > 1 and is_category(token.rpartition("|")[2]), line.split())
