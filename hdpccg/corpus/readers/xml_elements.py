"""Streams the elements of one name out of XML. Each is parsed on its own, since tools often write no root element."""

from __future__ import annotations

import re
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from hdpccg.corpus.text import Lines
from hdpccg.errors import InputError


def elements(lines: Lines, name: str, tag: str) -> Iterator[tuple[int, Element]]:
    """Each element with this tag, and the line on which it opens. All that stands around them is passed over.

    >>> [(line, each.text) for line, each in elements([(1, "<text><s>Hi</s>"), (2, "<s/></text>")], "text", "s")]
    [(1, 'Hi'), (2, None)]
    """
    bounds = re.compile(rf"(<{tag}(?:\s[^<>]*)?/>|<{tag}(?=[\s>])|</{tag}>)")
    pending: list[str] = []
    opened = 0
    for number, line in lines:
        for position, piece in enumerate(bounds.split(line + "\n")):
            is_bound = position % 2 == 1
            opens = is_bound and not piece.startswith("</")
            if opens:
                if pending:
                    raise InputError.at(name, opened, f"the {tag} that opens here is not closed before the next")
                opened = number
            if pending or opens:
                pending.append(piece)
            if pending and is_bound and piece.endswith(">"):
                yield opened, _parsed("".join(pending), name, opened)
                pending = []
    if pending:
        raise InputError.at(name, opened, f"the {tag} that opens here is not closed")


def _parsed(text: str, name: str, number: int) -> Element:
    try:
        return ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError.at(name, number + error.position[0] - 1, f"bad XML: {error.msg.partition(':')[0]}") from None
