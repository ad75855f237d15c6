"""Tells the format of a file from its first lines."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias

from hdpccg.corpus.settings import InputFormat
from hdpccg.corpus.tagsets import BUILT_IN
from hdpccg.errors import InputError

Lines: TypeAlias = Iterable[tuple[int, str]]

TAGGER_NEEDED = """this text has no part-of-speech tags, so it needs a tagger first. Write CoNLL-U with Stanza:
    doc = stanza.Pipeline("en", processors="tokenize,pos")(text)
    stanza.utils.conll.CoNLL.write_doc2conll(doc, "tagged.conllu")
or word/TAG lines with spaCy:
    for sentence in spacy.load("en_core_web_sm")(text).sents:
        print(*(f"{token.text}/{token.pos_}" for token in sentence if not token.is_space))
In Python, Parser.parse takes either tool's document as it is."""

_OPENING_LINES = 200
_OPENING_CHARACTERS = 200_000
_CONLL_ID = re.compile(r"\s*\d+([-.]\d+)?\s")
_CATEGORY = re.compile(r"(\(*(s|np|n|pp|pr|conj|[lr]rb|[.,;:])(\[\w+\]|:\w+)?\)*([/\\]|$))+", re.IGNORECASE)
_HEADER = re.compile(r"\s*(id\s+)?(word|form|token)s?\s+(lemma|tag|u?pos)", re.IGNORECASE)


def opening_lines(lines: Iterator[tuple[int, str]]) -> list[tuple[int, str]]:
    """Take enough lines to judge by, from the first that is not blank."""
    opening: list[tuple[int, str]] = []
    size = 0
    for number, line in lines:
        if opening or line.strip():
            opening.append((number, line))
            size += len(line)
            if len(opening) >= _OPENING_LINES or size >= _OPENING_CHARACTERS:
                break
    return opening


def _is_known_tag(text: str) -> bool:
    return any(text in tagset for tagset in BUILT_IN.values())


def _is_tag_like(text: str) -> bool:
    return _is_known_tag(text) or (text.isupper() and text.isascii())


def _mostly(test: Callable[[str], bool], items: list[str], share: float = 0.5) -> bool:
    return sum(map(test, items)) > share * len(items)


def _is_conll(line: str) -> bool:
    return _CONLL_ID.match(line) is not None and (
        line.strip().count("\t") >= 3 or (len(line.split()) >= 7 and "_" in line.split())
    )


def _is_columns(line: str) -> bool:
    fields = line.split()
    if "\t" in line.strip():
        return line.strip().count("\t") <= 2 and not all(map(_is_known_tag, fields))
    if len(fields) == 3 and (fields[2].isdigit() or fields[2] == "_"):
        return not (fields[1].islower() and not _is_known_tag(fields[1]))
    return (
        len(fields) == 2
        and _is_tag_like(fields[1])
        and not _is_known_tag(fields[0])
        and not _is_inline(line, "/")
        and not _is_inline(line, "|")
    )


def _is_inline(line: str, separator: str) -> bool:
    return _mostly(lambda token: separator in token[1:-1], line.split())


def _is_category(text: str) -> bool:
    return _CATEGORY.fullmatch(text) is not None


def _is_stagged(line: str) -> bool:
    return _mostly(lambda token: token.count("|") > 1 and _is_category(token.rpartition("|")[2]), line.split())


def _is_pmb(line: str) -> bool:
    fields = line.split("\t" if "\t" in line.strip() else None)
    return len(fields) == 7 and fields[6].lstrip().startswith("[") and _is_category(fields[4].strip())


# One such line among the first is enough.
_SIGNATURES = {
    InputFormat.prolog: re.compile(r"\s*(ccg\(\s*\w+\s*,|:- op\(601)"),
    InputFormat.parg: re.compile(r'\s*<s( id="[^"]*")?>\s*\d+\s*$'),
    InputFormat.udf: re.compile(
        r'(\s*\{.*"derivation":\s*")?\s*(\([^\s()]+\s+)?\(\d+ \S+ (-inf|-?[\d.]+\S*) \d+ \d+(\s*\(|\s*$)'
    ),
    InputFormat.xle: re.compile(r"\s*fstructure\('"),
    InputFormat.lfg: re.compile(r".*\([^\s()\[\]]+\[\(?(up|down|[\^!↑↓])[^\]]*[=$∈]"),
    InputFormat.enju: re.compile(r".*<sentence [^>]*parse_status="),
    InputFormat.pmb: re.compile(r"#.*\bcat:(gold|silver|bronze)"),
}
# In order of precedence.
_FITS: dict[InputFormat, Callable[[str], bool]] = {
    InputFormat.pmb: _is_pmb,
    InputFormat.conllu: _is_conll,
    InputFormat.ccgbank: lambda line: re.match(r"\s*(ID=|\(<[LT] )", line) is not None,
    InputFormat.jsonl: lambda line: re.match(r'\s*(\{\s*"|\[\s*[\[{"])', line) is not None,
    InputFormat.penn: lambda line: (
        re.match(r"\s*\(( ?\(|[^\s()/|]+(\s+[^\s()]+\s*\)|\s*\(|\s*$)|\s*$)", line) is not None
    ),
    InputFormat.stagged: _is_stagged,
    InputFormat.columns: _is_columns,
    InputFormat.pipe: lambda line: _is_inline(line, "|"),
    InputFormat.slash: lambda line: _is_inline(line, "/"),
    InputFormat.tags: lambda line: _mostly(_is_known_tag, line.split(), share=0.7),
}


def detect_format(opening: list[tuple[int, str]], name: str, needs_tags: bool = True) -> InputFormat:
    """The format of a file, from its first numbered lines.

    A line that only one format can have settles it. Otherwise it is the first format that most of the lines fit.
    """
    lines = [line for _, line in opening if line.strip()]
    for form, signature in _SIGNATURES.items():
        if any(map(signature.match, lines)):
            return form
    lines = [line for line in lines if not line.lstrip().startswith(("#", "*x*"))] or lines
    if lines[0].strip() in ("[", "{") and '"' in "".join(lines[1:4]):
        raise InputError.at(
            name, opening[0][0], "this is one JSON document; write it as JSON Lines, a sentence on each line"
        )
    for judged in (lines, lines[1:]):  # the first may be a title
        for form, fits in _FITS.items():
            if _mostly(fits, judged):
                return form
    if all(line.lstrip().startswith("#") for line in lines):
        return InputFormat.conllu
    is_table = _mostly(lambda line: "\t" in line.strip() or _is_comma_separated(line), lines)
    if not needs_tags and not is_table:
        return InputFormat.words
    number, line = opening[0]
    choices = ", ".join(form for form in InputFormat if form is not InputFormat.auto)
    if _mostly(_is_tag_like, " ".join(lines).split()):
        raise InputError.at(
            name, number, "this is either bare tags or text in capitals; if they are tags, set data.format=tags"
        )
    if _mostly(lambda line: line.count("\t") >= 1 or re.search(r"\w[,;]\w", line) is not None, lines):
        raise InputError.at(
            name,
            number,
            f"cannot tell the format of '{line.strip()[:60]}'. Columns need tabs between them; data.format= takes "
            f"{choices}",
        )
    raise InputError.at(name, number, f"{TAGGER_NEEDED}\nIf it is tagged, set data.format= to one of {choices}.")


def _is_comma_separated(line: str) -> bool:
    """Whether it is a token's row from a spreadsheet, such as `dog,NOUN`. Read as words, its tag would be lost."""
    _, *others = re.split("[,;]", line.strip())
    return " " not in line.strip() and any(field.isupper() and _is_known_tag(field) for field in others)


def is_title(opening: list[tuple[int, str]], form: InputFormat) -> bool:
    """Whether the first line is a title or a header row. A damaged line of data is neither."""
    line = opening[0][1].strip()
    if not any(later.strip() for _, later in opening[1:]):
        return False
    fields = line.split()
    if (_HEADER.match(line) and not _is_known_tag(fields[1])) or line.lower().split() == ["word", "pos", "head"]:
        return True
    match form:
        case InputFormat.conllu | InputFormat.conllx:
            is_data = line.startswith("#") or (_CONLL_ID.match(line) is not None and ("\t" in line or "_" in line))
        case InputFormat.columns:
            is_data = "\t" in line or _is_columns(line) or (len(fields) == 2 and _is_tag_like(fields[1]))
        case InputFormat.slash | InputFormat.pipe:
            tokens = (field.rpartition("/" if form is InputFormat.slash else "|") for field in fields)
            is_data = _FITS[form](line) or any(separator and _is_tag_like(tag) for _, separator, tag in tokens)
        case InputFormat.tags:
            others_are_tags = _mostly(_is_tag_like, " ".join(text for _, text in opening[1:]).split())
            is_data = line == line.upper() or _mostly(_is_tag_like, fields) or not others_are_tags
        case InputFormat.words | InputFormat.enju:
            is_data = True
        case InputFormat.stagged:
            is_data = line.startswith("#") or "|" in line
        case InputFormat.pmb:
            is_data = line.startswith("#") or "\t" in line or _is_pmb(line)
        case InputFormat.prolog | InputFormat.parg | InputFormat.xle:
            is_data = line.startswith((":-", "%", "<")) or re.match(r"\w+\(", line) is not None
        case _:
            is_data = line.startswith(("(", "{", "[", "ID=", "*x*", ";", "#"))
    return not is_data
