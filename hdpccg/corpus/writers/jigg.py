"""Jigg's XML, as depccg writes it and ccg2lambda reads it."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Iterator
from itertools import count, groupby
from operator import itemgetter
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.writers.common import numbered
from hdpccg.corpus.writers.semantic_tools import RULE_NAMES, ccg_derivation, tokens_of, without_conjunct
from hdpccg.grammar.derivations import Derivation

_RULES = RULE_NAMES | {">Bx": "fx", "<Bx": "bx", "tc": "lex"}
_FEATURE = re.compile(r"\[(\w+)\]")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

log = logging.getLogger(__name__)


class _Span(NamedTuple):
    element: Element
    children: list[_Span]


def write(sentences: Iterable[Sentence]) -> Iterator[str]:
    """One document. The parses of an n-best list are the `<ccg>` elements of one `<sentence>`."""
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<root>\n  <document>\n    <sentences>\n'
    for number, group in groupby(numbered(sentences), itemgetter(0)):
        parses = [sentence for _, sentence in group]
        element = Element("sentence")
        name = f"s{number - 1}"
        element.append(_tokens(parses[0], name))
        span_names = (f"{name}_sp{span}" for span in count())
        element.extend(_ccg(parse, name, rank, span_names) for rank, parse in enumerate(parses))
        indent(element, level=3)
        text, replaced = _NOT_IN_XML.subn("\ufffd", tostring(element, encoding="unicode"))
        if replaced:
            log.warning(
                "%s: XML cannot hold a control character, so it is replaced; format=jsonl keeps it", parses[0].place
            )
        yield f"      {text}\n"
    yield "    </sentences>\n  </document>\n</root>\n"


def _tokens(sentence: Sentence, name: str) -> Element:
    element = Element("tokens")
    leaves = ccg_derivation(sentence, "jigg").leaves()
    for place, (leaf, token) in enumerate(zip(leaves, tokens_of(sentence), strict=True)):
        position = {"id": f"{name}_{place}", "start": str(place), "cat": str(leaf.category)}
        SubElement(element, "token", position, surf=token.word, base=token.lemma, pos=token.tag, chunk="O", entity="O")
    return element


def _ccg(sentence: Sentence, name: str, rank: int, span_names: Iterator[str]) -> Element:
    def leaf(node: Derivation, place: int) -> _Span:
        return _Span(_span(node, terminal=f"{name}_{place}", begin=str(place), end=str(place + 1)), [])

    def inner(node: Derivation, children: list[_Span]) -> _Span:
        combinator = node.combinator.value if node.combinator else "glue"
        edges = {"begin": children[0].element.attrib["begin"], "end": children[-1].element.attrib["end"]}
        return _Span(_span(node, rule=_RULES.get(combinator, combinator), **edges), children)

    in_preorder = []
    pending = [ccg_derivation(sentence, "jigg").fold(leaf, inner)]
    while pending:
        in_preorder.append(pending.pop())
        in_preorder[-1].element.set("id", next(span_names))
        pending += reversed(in_preorder[-1].children)
    for span, children in in_preorder:
        if children:
            span.set("child", " ".join(child.element.attrib["id"] for child in children))
    root = in_preorder[0].element
    root.set("root", "true")
    element = Element("ccg", id=f"{name}_ccg{rank}", root=root.attrib["id"])
    element.extend(span for span, _ in in_preorder)
    if sentence.complete and sentence.log_prob is not None:
        element.set("score", f"{sentence.log_prob:.4f}")
    return element


def _span(node: Derivation, **attributes: str) -> Element:
    return Element("span", attributes, category=_FEATURE.sub(r"[\1=true]", str(without_conjunct(node.category))))
