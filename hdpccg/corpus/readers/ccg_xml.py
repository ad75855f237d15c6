"""CCG derivations in XML: the C&C parser's, and Jigg's, which depccg and ccg2lambda write too."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from xml.etree.ElementTree import Element

from hdpccg.corpus.brackets import unescape
from hdpccg.corpus.readers.parser_output import node_of, parses, warn_of_failure
from hdpccg.corpus.readers.xml_elements import elements
from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.corpus.text import Lines
from hdpccg.errors import InputError
from hdpccg.grammar.categories import Category, parse_category
from hdpccg.grammar.derivations import Derivation

_FLAG = re.compile(r"\[(\w+)=true\]")  # Jigg's way of writing S[dcl]


def read_candc(lines: Lines, name: str) -> Iterator[Sentence]:
    """A sentence for each `<ccg>`, in which `<rule>` elements nest down to an `<lf>` for each word."""

    def numbered() -> Iterator[tuple[str | None, Sentence]]:
        for line, ccg in elements(lines, name, "ccg"):
            if len(ccg):
                yield ccg.get("sentence"), _sentence(partial(_candc_tree, ccg[0]), name, line)
            else:
                warn_of_failure(name, line)

    return parses(numbered())


def read_jigg(lines: Lines, name: str) -> Iterator[Sentence]:
    """A sentence for each `<ccg>` of each `<sentence>`. Its spans name their children and their tokens by id."""

    def numbered() -> Iterator[tuple[str | None, Sentence]]:
        for count, (line, sentence) in enumerate(elements(lines, name, "sentence")):
            # Jigg gives several roots where it has only fragments.
            whole = [ccg for ccg in sentence.iter("ccg") if len(ccg.get("root", "").split()) == 1]
            if not whole:
                warn_of_failure(name, line)
            tokens = {token.get("id", ""): token for token in sentence.iter("token")}
            for ccg in whole:
                parts = tokens | {span.get("id", ""): span for span in ccg.iter("span")}
                yield str(count), _sentence(partial(_jigg_tree, ccg.attrib["root"].strip(), parts), name, line)

    return parses(numbered())


def _sentence(build: Callable[[], Derivation], name: str, line: int) -> Sentence:
    try:
        return Sentence.of_derivation(build(), name, line)
    except InputError as error:
        raise InputError.at(name, line, str(error)) from None
    except RecursionError:
        raise InputError.at(name, line, "the derivation is nested too deeply") from None


def _attribute(element: Element, *keys: str) -> str:
    """The value of the first of these attributes that the element has."""
    for key in keys:
        if value := element.get(key):
            return value
    raise InputError(f"a <{element.tag}> has no {keys[0]}")


def _category(element: Element) -> Category:
    return parse_category(_FLAG.sub(r"[\1]", _attribute(element, "cat", "category", "symbol")))


def _leaf(category: Category, token: Element) -> Derivation:
    # Japanese taggers give a tag in up to four parts, which the Japanese CCGbank joins with hyphens.
    parts = (token.get(key, "*") for key in ("pos", "pos1", "pos2", "pos3"))
    tag = "-".join(part for part in parts if part not in ("*", ""))
    return Derivation(category, word=unescape(_attribute(token, "word", "surf", "form")), tag=tag or BLANK)


def _node(element: Element, children: Sequence[Derivation]) -> Derivation:
    if len(children) not in (1, 2):
        raise InputError(f"a <{element.tag}> has {len(children)} children, and a rule must have one or two")
    return node_of(_category(element), tuple(children))


def _candc_tree(element: Element) -> Derivation:
    if element.tag == "lf":
        return _leaf(_category(element), element)
    return _node(element, [_candc_tree(child) for child in element])


def _jigg_tree(identifier: str, unused: dict[str, Element]) -> Derivation:
    """Each part is taken out of `unused`, so that spans which name each other cannot loop."""

    def take(wanted: str) -> Element:
        if wanted not in unused:
            raise InputError(f"the span or token '{wanted[:60]}' is missing, or is used twice")
        return unused.pop(wanted)

    span = take(identifier)
    below = _attribute(span, "child", "children", "terminal").split()
    if span.get("terminal") or (len(below) == 1 and below[0] in unused and unused[below[0]].tag == "token"):
        return _leaf(_category(span), take(span.get("terminal") or below[0]))
    return _node(span, [_jigg_tree(child, unused) for child in below])
