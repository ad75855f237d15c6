"""CCGbank's AUTO format: a derivation on each line, after a line `ID=...`."""

from __future__ import annotations

import re
from collections.abc import Iterator

from hdpccg.corpus.brackets import MAX_DEPTH, unescape, unescape_tag
from hdpccg.corpus.readers.detect import Lines
from hdpccg.corpus.sentence import Sentence
from hdpccg.errors import InputError
from hdpccg.grammar.categories import Category, parse_category
from hdpccg.grammar.derivations import Derivation
from hdpccg.grammar.indices import renumbered
from hdpccg.grammar.unification import name_combinator

_PIECE = re.compile(r"\s*(?:\(<L\s+(\S+)\s+(\S+)\s+\S+\s+(\S+)\s+(\S+?)>\)|\(<T\s+(\S+)\s+([01])\s+([12])\s*>|\))")
_HEADER_FIELD = re.compile(
    r"\b(RANK)=(\d{1,9})\b|\b(COMPLETE)=(yes|no)\b|\b(LOG_PROB)=(-inf|-?\d+\.\d+)|\b(ID|PARSER|DOC)=([^\s,]+)"
)
_CCGBANK_DOCUMENT = re.compile(r"wsj_\d+")


def ccgbank_category(text: str) -> Category:
    """Read a category as CCGbank writes it."""
    # CCGbank 1.1 has this one malformed category.
    return parse_category(text[:-1] if text == r"((S[b]\NP)/NP)/" else text)


def read(lines: Lines, name: str) -> Iterator[Sentence]:
    """The sentences, with their derivations and whatever their headers say."""
    header: tuple[int, str] | None = None
    for number, line in lines:
        line = line.strip()
        if line.startswith("ID="):
            if header is not None:
                raise InputError.at(name, header[0], "no derivation follows this header")
            header = number, line
        elif line:
            try:
                derivation = _derivation(line)
            except InputError as error:
                raise InputError.at(name, number, str(error)) from None
            yield _sentence(derivation, header[1] if header else "", name, number)
            header = None
    if header is not None:
        raise InputError.at(name, header[0], "no derivation follows this header")


def _sentence(derivation: Derivation, header: str, name: str, number: int) -> Sentence:
    fields = {match[last - 1]: match[last] for match in _HEADER_FIELD.finditer(header) if (last := match.lastindex)}
    sentence = Sentence.of_derivation(derivation, name, number)
    sentence.log_prob = float(fields["LOG_PROB"]) if "LOG_PROB" in fields else None
    sentence.complete = fields["COMPLETE"] == "yes" if "COMPLETE" in fields else None
    sentence.rank = int(fields["RANK"]) if "RANK" in fields else None
    sentence.reconstructed = fields.get("PARSER") == "RECONSTRUCTED"
    if not fields.get("ID", "0").isdigit():  # a mere count is no name
        sentence.identifier = fields["ID"]
    document = _CCGBANK_DOCUMENT.match(sentence.identifier or "")
    sentence.document = unescape(fields["DOC"]) if "DOC" in fields else document and document[0]
    return sentence


def _derivation(line: str) -> Derivation:
    # For each open bracket: its category, its head child, how many children it declares, and those so far.
    open_nodes: list[tuple[Category, int, int, list[Derivation]]] = []
    position = 0
    while match := _PIECE.match(line, position):
        position = match.end()
        leaf_category, tag, word, indexed, category, head, size = match.groups()
        if category:
            open_nodes.append((ccgbank_category(category), int(head), int(size), []))
            if len(open_nodes) > MAX_DEPTH:
                raise InputError(f"brackets are nested more than {MAX_DEPTH:,} deep")
            continue
        if leaf_category:
            node = Derivation(
                ccgbank_category(leaf_category), word=unescape(word), tag=unescape_tag(tag), indexed=renumbered(indexed)
            )
        elif not open_nodes:
            break
        else:
            parent, head_child, expected, children = open_nodes.pop()
            if len(children) != expected or head_child >= expected:
                raise InputError(
                    f"the node {parent} declares head {head_child} of {expected} children, and has {len(children)}"
                )
            combinator = name_combinator(parent, *(child.category for child in children))
            node = Derivation(parent, tuple(children), combinator, head_child)
        if open_nodes:
            open_nodes[-1][3].append(node)
        elif position == len(line):
            return node
        else:
            break
    if position == len(line):
        raise InputError("the brackets of the derivation do not match")
    raise InputError(f"not an AUTO derivation from character {position + 1}: '{line[position : position + 40]}'")
