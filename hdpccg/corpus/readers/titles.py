"""Recognises a title that someone has typed above a file's data."""

from __future__ import annotations

import re
from collections.abc import Sequence

from hdpccg.corpus.readers import chunked, columns, inline
from hdpccg.corpus.readers.clues import is_comment, is_known_tag, is_tag_like, mostly
from hdpccg.corpus.readers.detect import CONLL_ID, is_pmb, is_word_and_tag
from hdpccg.corpus.settings import InputFormat

_HEADER_ROW = re.compile(r"\s*(id\s+)?(word|form|token)s?\s+(lemma|tag|u?pos)", re.IGNORECASE)
_WITHOUT_TITLES = (
    *(InputFormat.words, InputFormat.prose),  # any line may be text
    *(InputFormat.enju, InputFormat.candc, InputFormat.jigg, InputFormat.xml, InputFormat.ace),  # these pass over it
)


def is_title(opening: Sequence[tuple[int, str]], form: InputFormat) -> bool:
    """Whether the first line is a title, or a header row that the format has no use for. Damaged data is neither."""
    later = [text for _, text in opening[1:] if text.strip()]
    if not later or form in _WITHOUT_TITLES:
        return False
    line = opening[0][1].strip()
    fields = line.split()
    if form is InputFormat.columns:
        return not _belongs_to_table(line, later) and columns.header_of(opening)[0] != opening[0][0]
    if _HEADER_ROW.match(line) and not is_known_tag(fields[1]):
        return True
    return not is_comment(line) and not _is_data(line, later, form)


def _belongs_to_table(line: str, later: Sequence[str]) -> bool:
    fields = line.split()
    if "\t" in line or is_comment(line) or is_word_and_tag(line) or line.startswith(("-DOCSTART-", "#")):
        return True
    is_as_wide = len(fields) == len(later[0].split())
    return (is_as_wide or len(fields) == 2) and (len(fields) not in (2, 3, 4) or any(map(is_tag_like, fields)))


def _is_data(line: str, later: Sequence[str], form: InputFormat) -> bool:
    fields = line.split()
    match form:
        case InputFormat.conllu | InputFormat.conllx:
            return line.startswith("#") or (CONLL_ID.match(line) is not None and ("\t" in line or "_" in line))
        case InputFormat.slash | InputFormat.pipe | InputFormat.underscore | InputFormat.inline:
            separator = inline.SEPARATORS.get(form) or inline.separator_before_tags(" ".join(later).split()) or "/"
            tags = (field.rpartition(separator)[2] for field in fields if separator in field)
            return inline.has_separator(line, separator) or any(map(is_tag_like, tags))
        case InputFormat.chunked:
            return chunked.is_chunked_or_tagged(line)
        case InputFormat.tags:
            others_are_tags = mostly(is_tag_like, " ".join(later).split())
            return line == line.upper() or mostly(is_tag_like, fields) or not others_are_tags
        case InputFormat.stagged:
            return "|" in line
        case InputFormat.pmb:
            return "\t" in line or is_pmb(line)
        case InputFormat.prolog | InputFormat.parg | InputFormat.xle:
            return line.startswith((":-", "%", "<")) or re.match(r"\w+\(", line) is not None
        case _:
            return line.startswith(("(", "{", "[", "ID=", ";", "#"))
