"""A sentence of bare words on each line, and the doubts that such a reading may deserve."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from hdpccg.corpus.readers.clues import is_known_tag, is_tag_like, mostly
from hdpccg.corpus.readers.inline import separator_before_tags
from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.corpus.text import Lines

_TOKEN = re.compile(r"[^ \t]+")
_SPACE_OUTSIDE_NUMBERS = re.compile(r"(?<!\d)\s|\s(?!\d)")
# A word with a mark stuck to it. A short one with a capital and a full stop may well be an abbreviation.
_MARK_ON_WORD = re.compile(r"""[^\W\d_][,;:!?)”"]+(\s|$)|[^\W\d_]{2}[.…]["”’)]*$|\b[a-z]{4,}\. [A-Z]|\w[。，、！？]""")
_MARK_APART = re.compile(r"(?<=\S )[.,!?。，](?!\S)")
_MARK_STUCK = re.compile(r"[^\W\d_][,!?。，]|[^\W\d_]{2}\.$|\b[a-z]{4,}\. ", re.MULTILINE)
_STRUCTURE = re.compile(
    r"</?[A-Za-z][^<>]*>|[(\[{][A-Z<][^\s()]*\s+[(\[{]|\w\([\w-]+, ?\w|[-=_]{8,}|\w+=[\"']|\\[A-Z(]"
)
_TAGGED = re.compile(r".[/|_#\\][A-Z]{2}")


def read(lines: Lines, name: str) -> Iterator[Sentence]:
    """Sentences without tags, split at spaces."""
    for number, line in lines:
        if words := _TOKEN.findall(_SPACE_OUTSIDE_NUMBERS.sub(" ", line.strip())):
            yield Sentence(words, [BLANK] * len(words), name, (number,))


def is_untokenised(lines: Sequence[str]) -> bool:
    """Whether these lines, none of them blank, have punctuation stuck to their words as prose does.

    >>> is_untokenised(["Dogs bark, and cats mew."]), is_untokenised(["Mr. Li 's dog barks ."])
    (True, False)
    """
    return mostly(_MARK_ON_WORD.search, [line.strip() for line in lines], share=0.15)


def is_tokenised(lines: Sequence[str]) -> bool:
    """Whether punctuation stands apart in these lines more often than it sticks to a word.

    >>> is_tokenised(["Mr. Li 's dog barks ."]), is_tokenised(["Il aboie, non ?"]), is_tokenised(["Dogs bark"])
    (True, False, False)
    """
    text = "\n".join(lines)
    return len(_MARK_APART.findall(text)) > 2 * len(_MARK_STUCK.findall(text))


def hidden_structure(lines: Sequence[str]) -> str | None:
    """Why these lines, none of them blank, may be more than words, and what the user can do about it."""
    tokens = " ".join(lines).split()
    if mostly(_STRUCTURE.search, lines, share=0.2):
        return "it has markup or brackets of a format that hdpccg does not read; docs/formats.md lists those it does"
    if mostly(_TAGGED.search, tokens, share=0.2) or separator_before_tags(tokens):
        return "many of its words seem to have tags, but not all; give each word one, or _"
    if len(lines) > 3 and mostly(lambda line: len(line.split()) == 1, lines, share=0.9) and not is_untokenised(lines):
        return "it has one word on a line; if blank lines part its sentences, set data.columns=word"
    if mostly(is_tag_like, tokens, share=0.3) and mostly(
        lambda token: token.isupper() and is_known_tag(token), tokens, 0.2
    ):
        return "many of its words are tags; join each to its word, as in dog/NOUN"
    return None
