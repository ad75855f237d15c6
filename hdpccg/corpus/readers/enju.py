"""The Enju parser's XML output. A node's label is its schema and its category, as in `head_comp@VP`."""

from __future__ import annotations

from collections.abc import Iterator
from xml.etree import ElementTree

from hdpccg.corpus.readers.xml_elements import elements
from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.corpus.text import Lines
from hdpccg.errors import InputError
from hdpccg.grammar.categories import FRAGMENTS, PUNCTUATION, atom_named
from hdpccg.grammar.combinators import Combinator
from hdpccg.grammar.derivations import Derivation, glue


def read(lines: Lines, name: str) -> Iterator[Sentence]:
    """The sentences, with a flat tree where Enju failed."""
    for number, element in elements(lines, name, "sentence"):
        yield from _sentence(element, name, number)


def _sentence(element: ElementTree.Element, name: str, number: int) -> Iterator[Sentence]:
    try:
        trees = [_derivation(child) for child in element]
    except (InputError, RecursionError) as error:
        raise InputError.at(name, number, str(error)) from None
    # Enju leaves the final mark outside its tree, and all the words if it fails.
    loose = [
        Derivation(PUNCTUATION, word=word, tag=word) for word in ((element[-1].tail if trees else "") or "").split()
    ]
    if len(trees) == 1:
        for mark in loose:
            symbol = str(trees[0].category).partition("@")[2]
            trees[0] = Derivation(atom_named(f"head_punct@{symbol}"), (trees[0], mark))
    elif trees or (words := (element.text or "").split()):
        parts = trees + loose or [Derivation(FRAGMENTS, word=word, tag=BLANK) for word in words]
        trees = [glue(parts, 0) if len(parts) > 1 else Derivation(FRAGMENTS, tuple(parts), Combinator.GLUE)]
    for tree in trees:
        sentence = Sentence.of_derivation(tree, name, number, "hpsg")
        sentence.identifier = element.get("id")
        yield sentence


def _derivation(element: ElementTree.Element) -> Derivation:
    if element.tag == "tok" and element.get("lexentry") and (word := (element.text or "").strip()):
        return Derivation(atom_named(element.attrib["lexentry"]), word=word, tag=element.get("pos") or BLANK)
    identifiers = [child.get("id") for child in element]
    if element.tag != "cons" or len(element) not in (1, 2) or element.get("head") not in identifiers:
        raise InputError(
            f'<{element.tag} id="{element.get("id")}"> is neither a <tok> with a word and a lexentry, nor a <cons> '
            "with one or two daughters of which one is its head"
        )
    symbol = "-".join(f"{element.get('cat', '')} {element.get('xcat', '')}".split())
    label = atom_named(f"{element.get('schema') or 'lexical'}@{symbol}")
    return Derivation(label, tuple(map(_derivation, element)), head=identifiers.index(element.get("head")))
