"""Decides what to do about a file that fits no annotated format: read it as text, warn, or stop."""

from __future__ import annotations

import logging
import re
from collections.abc import Collection, Sequence

from hdpccg.corpus.readers import words
from hdpccg.corpus.readers.clues import is_known_tag, is_tag_like, mostly
from hdpccg.corpus.readers.detect import TAGGER_NEEDED, Detection
from hdpccg.corpus.readers.markup import is_markup
from hdpccg.corpus.settings import InputFormat
from hdpccg.errors import InputError

_FEW_LINES = 3
_LIKE_PROSE = frozenset(InputFormat[name] for name in "conllu columns slash pipe underscore inline tags penn".split())
_FIELD = re.compile(r"[^\W_]+")
_TAGS_AND_WORDS = ("in", "to", "uh", "i", "a")

log = logging.getLogger(__name__)


def check_plain_text(opening: Sequence[tuple[int, str]], name: str, needs_tags: bool) -> None:
    """Raise an error if these first lines cannot be read as words, and warn if that may be a mistake."""
    number = opening[0][0]
    lines = [line for _, line in opening if line.strip()]
    if cause := _unreadable(lines):
        raise InputError.at(name, number, cause)
    structure = words.hidden_structure(lines)
    if not needs_tags:
        if structure is not None:
            log.warning("%s is read as plain words, but %s", name, structure)
        elif words.is_untokenised(lines):
            log.warning(
                "%s is read as a sentence on each line, with spaces between its tokens, but it looks like prose; "
                "data.format=prose finds its sentences and tokens",
                name,
            )
    elif mostly(is_tag_like, " ".join(lines).split()):
        raise InputError.at(
            name, number, "this is either bare tags or text in capitals; if they are tags, set data.format=tags"
        )
    elif structure is not None and "data.columns" not in structure:
        raise InputError.at(name, number, f"cannot tell the format of '{lines[0].strip()[:60]}': {structure}")
    else:
        raise InputError.at(name, number, TAGGER_NEEDED)


def for_a_tagger(
    detection: Detection, opening: Sequence[tuple[int, str]], name: str, tags: Collection[str]
) -> Detection:
    """The format of a file for a model that can split and tag prose, where `detection` would serve any other."""
    lines = [line for _, line in opening if line.strip()]
    is_chance = detection.format in _LIKE_PROSE and len(lines) <= _FEW_LINES and not _shows_annotation(lines, tags)
    if detection.format is not InputFormat.words and not is_chance:
        return detection
    if cause := _unreadable(lines):
        raise InputError.at(name, opening[0][0], cause)
    if structure := words.hidden_structure(lines):
        log.warning("%s is read as plain text, but %s", name, structure)
    if words.is_tokenised(lines):
        return Detection(InputFormat.words, "it has no tags, and its punctuation stands apart")
    return Detection(InputFormat.prose, "it has no tags, and does not look tokenised")


def _shows_annotation(lines: Sequence[str], tags: Collection[str]) -> bool:
    """A line or two of prose, such as "Come in" or an address, may fit a format by chance. It has no real tag."""
    fields = _FIELD.findall(" ".join(lines))
    has_tag = any(field in tags or (is_tag_like(field) and field.lower() not in _TAGS_AND_WORDS) for field in fields)
    return has_tag or any("\t" in line.strip() for line in lines)


def _unreadable(lines: Sequence[str]) -> str | None:
    """The cause, if the lines are clearly not text."""
    unknown = f"cannot tell the format of '{lines[0].strip()[:60]}'"
    if lines[0].strip() in ("[", "{") and '"' in "".join(lines[1:4]):
        return "this is one JSON document; write it as JSON Lines, a sentence on each line"
    if mostly(_is_comma_separated, lines):
        return f"{unknown}. Columns need tabs between them, not commas or semicolons"
    if mostly(lambda line: "\t" in line.strip(), lines):
        return (
            f"{unknown}. If it has a word on each line, name its columns, as in data.columns=word,_,tag; if it has a "
            "sentence on each line and no tags, set data.format=words, and for running text, data.format=prose"
        )
    if mostly(is_markup, lines) and not mostly(lambda line: len(re.sub("<[^<>]*>", "", line).split()) > 1, lines, 0.1):
        return f"{unknown}. It is XML, but of no kind that docs/formats.md lists"
    return None


def _is_comma_separated(line: str) -> bool:
    """Whether it is a token's row from a spreadsheet, such as `dog,NOUN`. Read as words, its tag would be lost."""
    _, *others = re.split("[,;]", line.strip())
    return len(line.split()) <= 2 and any(field.isupper() and is_known_tag(field.strip('" ')) for field in others)
