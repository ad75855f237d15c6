"""A sentence's tokens as its text had them, as far as its file tells: by ranges, `# text` and `SpaceAfter`."""

from __future__ import annotations

import re
from typing import NamedTuple

from hdpccg.corpus.sentence import FORM, ID, MISC, Sentence

_TEXT_COMMENT = re.compile(r"#\s*text\s*=\s*(.*)")
_RANGE = re.compile(r"(\d{1,9})-(\d{1,9})\t")


class WrittenToken(NamedTuple):
    """A stretch of text that is one word, or like `du` several."""

    form: str
    words: tuple[str, ...]
    has_space_after: bool


def written_tokens(sentence: Sentence) -> list[WrittenToken]:
    """The tokens. Where the file says nothing, each is a word with a space after it.

    >>> sentence = Sentence(["Go", "!"], ["VERB", "PUNCT"], other_lines=[(0, "# text = Go!")])
    >>> [(token.form, token.has_space_after) for token in written_tokens(sentence)]
    [('Go', False), ('!', True)]
    """
    if (surface := sentence.surface) is not None:
        return [
            WrittenToken(form, tuple(surface.multiword.get(token, (form,))), surface.text[stop : stop + 1].isspace())
            for token, (form, (_, stop)) in enumerate(zip(surface.forms(), surface.tokens, strict=True))
        ]
    ranges = {before: line.split("\t") for before, line in sentence.other_lines if _RANGE.match(line)}
    rows = sentence.rows()
    words = sentence.words
    tokens = []
    position = 0
    while position < len(words):
        row = ranges.get(position) or (rows[position] if rows else None)
        size = max(1, int(row[ID].partition("-")[2]) - position) if row and position in ranges else 1
        form = row[FORM] if row and position in ranges else words[position]
        has_space = row is None or "SpaceAfter=No" not in row[MISC]
        tokens.append(WrittenToken(form, tuple(words[position : position + size]), has_space))
        position += size
    if all(token.has_space_after for token in tokens):
        for _, line in sentence.other_lines:
            if text := _TEXT_COMMENT.fullmatch(line):
                return _spaced_as_in(text[1], tokens)
    return tokens


def token_forms(sentence: Sentence) -> list[tuple[str, int]]:
    """Each token's form, and its number of words."""
    if sentence.surface is None and all(line.startswith("#") for _, line in sentence.other_lines):
        return [(word, 1) for word in sentence.words]
    return [(token.form, len(token.words)) for token in written_tokens(sentence)]


def _spaced_as_in(text: str, tokens: list[WrittenToken]) -> list[WrittenToken]:
    """The tokens as they were, if the text is not made of them."""
    spaced = []
    rest = text
    for token in tokens:
        if not rest.startswith(token.form):
            return tokens
        after = rest[len(token.form) :]
        rest = after.lstrip()
        spaced.append(token._replace(has_space_after=not rest or len(rest) < len(after)))
    return spaced
