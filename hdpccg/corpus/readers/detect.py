"""Tells the format of a file from its first lines, and says why."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from hdpccg.corpus.layouts import Layout
from hdpccg.corpus.readers import chunked, columns, inline, tagged_xml
from hdpccg.corpus.readers.clues import is_category, is_comment, is_known_tag, is_tag_like, mostly
from hdpccg.corpus.readers.markup import is_markup, without_markup
from hdpccg.corpus.sentence import BLANK, HEAD
from hdpccg.corpus.settings import InputFormat

TAGGER_NEEDED = """this text has no part-of-speech tags, so it needs a tagger first. Write CoNLL-U with Stanza:
    doc = stanza.Pipeline("en", processors="tokenize,pos")(text)
    stanza.utils.conll.CoNLL.write_doc2conll(doc, "tagged.conllu")
or word/TAG lines with spaCy:
    for sentence in spacy.load("en_core_web_sm")(text).sents:
        print(*(f"{token.text}/{token.pos_}" for token in sentence if not token.is_space))
In Python, Parser.parse takes either tool's document as it is."""

CONLL_ID = re.compile(r"\s*\d+([-.]\d+)?\s")


class Detection(NamedTuple):
    """A format, and the evidence for it, which reads on from "because"."""

    format: InputFormat
    reason: str


class _Clue(NamedTuple):
    format: InputFormat
    shown_by: Callable[[str], object]
    """A test of one line."""
    description: str
    """Of what such a line has."""


def _pattern(text: str) -> Callable[[str], object]:
    return re.compile(text).match


def is_conll(line: str) -> bool:
    """Whether the line is a word of CoNLL-U or CoNLL-X."""
    if CONLL_ID.match(line) is None:
        return False
    at_tabs = line.strip().split("\t")
    at_spaces = line.split()
    for fields in (at_tabs, at_spaces) if BLANK in at_spaces else (at_tabs,):
        if len(fields) in (8, 10) and (fields[HEAD].strip().isdigit() or fields[HEAD].strip() in (BLANK, "")):
            return True
    return False


def is_word_and_tag(line: str) -> bool:
    """Whether the line is a row of two or three columns, of which the second is a tag."""
    fields = line.split()
    if "\t" in line.strip():
        return line.strip().count("\t") <= 2 and not all(map(is_known_tag, fields))
    if len(fields) == 3 and (fields[2].isdigit() or fields[2] == BLANK):
        return not (fields[1].islower() and not is_known_tag(fields[1]))
    is_inline = any(inline.has_separator(line, separator) for separator in "/|_")
    return len(fields) == 2 and is_tag_like(fields[1]) and not is_known_tag(fields[0]) and not is_inline


def is_pmb(line: str) -> bool:
    """Whether the line is a row of the Parallel Meaning Bank's columns."""
    fields = line.split("\t" if "\t" in line.strip() else None)
    return len(fields) == 7 and fields[6].lstrip().startswith("[") and is_category(fields[4].strip())


def _declares_conllu(line: str) -> bool:
    declared = columns.DECLARED_COLUMNS.match(line)
    return declared is not None and {"ID", "FORM"} <= set(declared[1].split())


def _has_tags_after(separator: str) -> Callable[[str], bool]:
    return lambda line: inline.separator_before_tags(line.split()) == separator


# One such line among the first is enough.
_SIGNATURES = (
    _Clue(InputFormat.conllu, _declares_conllu, "CoNLL-U Plus's global.columns"),
    _Clue(InputFormat.columns, columns.DECLARED_COLUMNS.match, "the names of columns"),
    _Clue(InputFormat.prolog, _pattern(r"\s*(ccg\(\s*\w+\s*,|:- op\(601|w\(\d+, *\d+, *')"), "a Prolog fact"),
    _Clue(InputFormat.parg, _pattern(r'\s*<s( id="[^"]*")?>\s*\d+\s*$'), '<s id="..."> and a number'),
    _Clue(InputFormat.ace, _pattern(r"\s*\[ L?TOP:|.*\]\s+;\s+\((\S+ \()?\d+ \S+ \S+ \d+ \d+"), "a result of ACE"),
    _Clue(
        InputFormat.udf,
        _pattern(r'(\s*\{.*"derivation":\s*")?\s*(\([^\s()]+\s+)?\(\d+ \S+ (-inf|-?[\d.]+\S*) \d+ \d+(\s*\(|\s*$)'),
        "a DELPH-IN derivation",
    ),
    _Clue(InputFormat.xle, _pattern(r"\s*fstructure\('"), "XLE's fstructure(...)"),
    _Clue(InputFormat.lfg, _pattern(r".*\([^\s()\[\]]+\[\(?(up|down|[\^!↑↓])[^\]]*[=$∈]"), "an LFG equation"),
    _Clue(InputFormat.enju, _pattern(r".*<sentence [^>]*parse_status="), "Enju's parse_status"),
    _Clue(InputFormat.candc, _pattern(r"\s*<.*(?<=<)(candc>|lf [^<>]*\bcat=)"), "the C&C parser's <candc> or <lf>"),
    _Clue(
        InputFormat.jigg, _pattern(r"\s*<.*(?<=<)(ccg [^<>]*\broot=|token [^<>]*\bsurf=)"), "Jigg's <ccg> or <token>"
    ),
    _Clue(
        InputFormat.xml, lambda line: line.lstrip()[:1] == "<" and tagged_xml.WORD_ELEMENT.match(line), "a word's tag"
    ),
    _Clue(InputFormat.pmb, _pattern(r"#.*\bcat:(gold|silver|bronze)"), "the Parallel Meaning Bank's layers"),
    _Clue(InputFormat.japanese, _pattern(r'\s*(\{[^\s"]+ \S+ )*\{[^\s"]+ \S+/\S+/\S+/\S+\}'), "a derivation in braces"),
    _Clue(InputFormat.ccgbank, _pattern(r"\s*\(<[LT] \S+ \S+ \S"), "an AUTO node"),
)
# Most lines must be such. They are in order of precedence.
_USUAL_LINES = (
    _Clue(InputFormat.pmb, is_pmb, "the Parallel Meaning Bank's seven columns"),
    _Clue(InputFormat.conllu, is_conll, "CoNLL's ten or eight columns"),
    _Clue(InputFormat.ccgbank, _pattern(r"\s*(ID=|\(<[LT] )"), "ID= or an AUTO node"),
    _Clue(InputFormat.jsonl, _pattern(r'\s*(\{\s*"|\[\s*[\[{"](?![/|_]))'), "a JSON object or list"),
    _Clue(InputFormat.penn, _pattern(r"\s*\(( ?\(|[^\s()/|]+(\s+[^\s()]+\s*\)|\s*\(|\s*$)|\s*$)"), "labelled brackets"),
    _Clue(InputFormat.stagged, inline.is_supertagged, "tokens that end in |category"),
    _Clue(InputFormat.columns, is_word_and_tag, "a word and its tag"),
    _Clue(InputFormat.pipe, lambda line: inline.has_separator(line, "|"), "tokens with | in them"),
    _Clue(InputFormat.slash, lambda line: inline.has_separator(line, "/"), "tokens with / in them"),
    _Clue(InputFormat.underscore, _has_tags_after("_"), "tokens with _ before a tag"),
    _Clue(InputFormat.tags, lambda line: mostly(is_known_tag, line.split(), share=0.7), "known tags alone"),
)


def detect_format(opening: Sequence[tuple[int, str]], layout: Layout | None = None) -> Detection:
    """The format of a file, from its first numbered lines and any columns that the user named.

    A line that only one format can have settles it. Otherwise it is the first format that most of the lines fit, once
    markup and comments are left out. What fits none is `words`.

    >>> detect_format([(1, "<s>"), (2, "Otters_NNS swim_VBP")]).reason
    'most lines have tokens with _ before a tag'
    """
    for clue in _SIGNATURES:
        for number, line in opening:
            if clue.shown_by(line.replace("\xa0", " ")):
                return Detection(clue.format, f"line {number} has {clue.description}")
    if any(is_markup(line) for _, line in opening):
        opening = list(without_markup(opening))
    filled = [line for _, line in opening if line.strip()]
    lines = [line for line in filled if not is_comment(line) and not line.lstrip().startswith("#")] or filled
    detection = _by_usual_lines(lines) or _by_all_lines(opening, lines)
    if layout is None or (detection is not None and detection.format in (*inline.SEPARATORS, InputFormat.chunked)):
        return detection or Detection(InputFormat.words, "it fits no other format")
    tokens = " ".join(lines).split()
    for separator in inline.ALL_SEPARATORS:
        if len(layout) > 1 and mostly(lambda token: token.count(separator) >= len(layout) - 1, tokens):  # noqa: B023
            return Detection(InputFormat.inline, f"data.columns= is set, and most tokens have {separator} in them")
    return Detection(InputFormat.columns, "data.columns= is set")


def _by_usual_lines(lines: Sequence[str]) -> Detection | None:
    is_chunked = any(map(chunked.CHUNK.match, lines)) and mostly(chunked.is_chunked_or_tagged, lines, share=0.8)
    if is_chunked:
        return Detection(InputFormat.chunked, "it has brackets around tagged words")
    for judged in (lines, lines[1:]):  # the first may be a title
        for clue in _USUAL_LINES:
            if mostly(clue.shown_by, judged):
                return Detection(clue.format, f"most lines have {clue.description}")
    return None


def _by_all_lines(opening: Sequence[tuple[int, str]], lines: Sequence[str]) -> Detection | None:
    """The formats that no single line shows."""
    if lines and all(line.lstrip().startswith("#") for line in lines):
        return Detection(InputFormat.conllu, "it has only comments")
    if columns.header_of(opening)[1] is not None and mostly(
        lambda line: len(line.split()) == len(lines[0].split()), lines
    ):
        return Detection(InputFormat.columns, "its first line names columns")
    tokens = " ".join(lines).split()
    if mostly(re.compile(r"[^,;]+_[^\W_][^,;]*|._.").fullmatch, tokens, share=0.9):
        return Detection(InputFormat.underscore, "nearly all tokens have _ in them")
    if separator := inline.separator_before_tags(tokens):
        return Detection(InputFormat.inline, f"most tokens have {separator} before a tag")
    if columns.is_table(opening) or columns.is_table(opening[1:]):
        return Detection(InputFormat.columns, "its lines are rows with a column of annotation")
    return None
