"""The Japanese CCGbank's format: a node is `{rule category children}`, and a leaf `{category word/base/tag/form}`."""

from __future__ import annotations

import re
from collections.abc import Iterator

from hdpccg.corpus.brackets import MAX_DEPTH, unescape
from hdpccg.corpus.readers.clues import is_comment
from hdpccg.corpus.readers.parser_output import node_of, parses
from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.corpus.text import Lines
from hdpccg.errors import InputError
from hdpccg.grammar.categories import Category, parse_category
from hdpccg.grammar.derivations import Derivation

_PIECE = re.compile(
    r"\s*(?:\{(?P<leaf>\S+) (?P<token>[^\s{]\S*?/[^\s/]*/[^\s/}]*)\}"
    r"|\{\S+ (?P<node>\S+)(?=\s*\{)"
    r"|\})"
)
# The treebank marks heads as {I1}, and puts a word's predicate-argument structure after an underscore.
_SEMANTICS = re.compile(r"\{[^{}]*\}|_(?![^\[]*\]).*")
_HEADER = re.compile(r"ID=([^\s,]+)")


def read(lines: Lines, name: str) -> Iterator[Sentence]:
    """A derivation on each line, perhaps after a line `ID=...`. The heads follow from the categories.

    >>> next(read([(1, r"{< S {NP 猫/猫/名詞/_} {S\\NP 寝る/寝る/動詞/基本形}}")], "text")).tokens
    [('猫', '名詞'), ('寝る', '動詞')]
    """

    def numbered() -> Iterator[tuple[str | None, Sentence]]:
        identifier = None
        for number, line in lines:
            line = line.strip()
            if header := _HEADER.match(line):
                identifier = header[1]
            elif line and not is_comment(line):
                try:
                    derivation = _derivation(line)
                except InputError as error:
                    raise InputError.at(name, number, str(error)) from None
                yield identifier, Sentence.of_derivation(derivation, name, number)
                identifier = None

    return parses(numbered())


def _category(text: str) -> Category:
    return parse_category(_SEMANTICS.sub("", text))


def _leaf(category: str, token: str) -> Derivation:
    word_and_base, tag, _ = token.rsplit("/", 2)
    pieces = word_and_base.split("/")  # a word with a slash has one in its base too
    word = "/".join(pieces[: max(1, len(pieces) // 2)])
    return Derivation(_category(category), word=unescape(word) or BLANK, tag=tag or BLANK)


def _derivation(line: str) -> Derivation:
    open_nodes: list[tuple[Category, list[Derivation]]] = []
    position = 0
    while piece := _PIECE.match(line, position):
        position = piece.end()
        if piece["node"]:
            open_nodes.append((_category(piece["node"]), []))
            if len(open_nodes) > MAX_DEPTH:
                raise InputError(f"brackets are nested more than {MAX_DEPTH:,} deep")
            continue
        if piece["leaf"]:
            node = _leaf(piece["leaf"], piece["token"])
        elif not open_nodes:
            break
        else:
            category, children = open_nodes.pop()
            if len(children) not in (1, 2):
                raise InputError(f"the node {category} has {len(children)} children, and a rule must have one or two")
            node = node_of(category, tuple(children))
        if open_nodes:
            open_nodes[-1][1].append(node)
        elif position == len(line):
            return node
        else:
            break
    if position == len(line):
        raise InputError("the braces of the derivation do not match")
    raise InputError(f"not a derivation from character {position + 1}: '{line[position : position + 40]}'")
