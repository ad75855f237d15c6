"""LFG c-structures as brackets, with equations after the labels: `(S (NP[up-subj=down] ...) (VP[up=down] ...))`.

A word's own equations go in a second pair of square brackets. A word with none is its f-structure's predicate,
unless it is punctuation.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from hdpccg.corpus.readers import penn
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.shapes import is_punctuation_mark
from hdpccg.corpus.text import Lines
from hdpccg.errors import InputError
from hdpccg.grammar import fstructures
from hdpccg.grammar.fstructures import HEAD, PRED, Annotated

_ANNOTATION = re.compile(r"(\(\s*[^\s()\[\]]+)((?:\[[^\[\]]*\])+)")
_LABEL = re.compile(r"([^\[\]]+)(?:\[([^\[\]]*)\])?(?:\[([^\[\]]*)\])?")
_OTHER_SPELLINGS = (
    (re.compile(r"down-elem\s*=\s*"), "!$"),
    (re.compile(r"\bup\b-?|↑"), "^."),
    (re.compile(r"\bdown\b-?|↓"), "!."),
    (re.compile(r"\s*(∈|\$)\s*"), "$"),
    (re.compile(r"[()]|(?<=[=,])\s+|\s+(?=[=,)])"), ""),
    (re.compile(r"(?<=[\^!])|[:\s]+"), "."),
    (re.compile(r"\.+"), "."),
    (re.compile(r"\.(?=[=$,\]])"), ""),
)
_FEATURE = re.compile(r"[\^!][^=]*=[^\^!]+")


def read(lines: Lines, name: str) -> Iterator[Sentence]:
    """Each tree, binarised. Its equations are respelt without spaces or brackets, so that `penn` can read it."""
    for sentence in penn.read(((number, _ANNOTATION.sub(_respelt, line)) for number, line in lines), name):
        try:
            yield Sentence.of_derivation(_tree(sentence).tree, name, sentence.lines[0], "lfg")
        except InputError as error:
            raise sentence.error(0, str(error)) from None


def _respelt(match: re.Match[str]) -> str:
    equations = match[2]
    for pattern, replacement in _OTHER_SPELLINGS:
        equations = pattern.sub(replacement, equations)
    return match[1] + (equations.upper() if equations.islower() else equations)


def _split(label: str) -> tuple[str, str, str | None]:
    """The category, its equations and its word's. Those that only give a feature its value are dropped."""
    if (parts := _LABEL.fullmatch(label)) is None:
        raise InputError(f"'{label[:60]}' is not a label such as NP[up-subj=down]")

    def relations(equations: str) -> str:
        return ",".join(each for each in equations.split(",") if not _FEATURE.fullmatch(each))

    return parts[1], HEAD if parts[2] is None else relations(parts[2]), parts[3] and relations(parts[3])


def _tree(sentence: Sentence) -> Annotated:
    stack: list[tuple[int, Annotated]] = []
    position = 0
    for start, stop, label in [*sentence.phrases, (0, len(sentence.words), "")]:
        for form, tag in zip(sentence.words[position:stop], sentence.tags[position:stop], strict=True):
            category, equations, own = _split(tag)
            own = f"^.{PRED}" * (not is_punctuation_mark(form)) if own is None else own
            stack.append((position, Annotated(fstructures.word(category, own, form), equations)))
            position += 1
        daughters = [daughter for first, daughter in stack if first >= start]
        if label or len(daughters) > 1:
            category, equations, _ = _split(label or "FRAG")
            stack[-len(daughters) :] = [(start, Annotated(fstructures.phrase(category, daughters), equations))]
    return stack[0][1]
