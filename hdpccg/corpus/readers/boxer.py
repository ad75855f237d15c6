"""CCG derivations as Prolog terms: the Parallel Meaning Bank's, CCGweb's, and what parsers write for Boxer."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from hdpccg.corpus.readers.detect import Lines
from hdpccg.corpus.readers.prolog import COMMENT, LIST, Term, read_terms
from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.errors import InputError
from hdpccg.grammar.categories import Category, Conjunct, Functor, is_punctuation, parse_prolog_category
from hdpccg.grammar.derivations import Derivation
from hdpccg.grammar.unification import head_child, name_combinator

_DOCUMENT = re.compile(r"\bp\d\d/d\d+\b")


def read(lines: Lines, name: str) -> Iterator[Sentence]:
    """A sentence for each fact `ccg(number, derivation)`. Other facts are skipped."""
    # The Parallel Meaning Bank keeps each document in a folder of its own.
    document = next(iter(_DOCUMENT.findall(Path(name).as_posix())), None)
    for term in read_terms(lines, name):
        if term.name == COMMENT and str(term.arguments[0]).startswith("doc "):
            document = str(term.arguments[0])[4:].strip()
        elif term.name == "ccg":
            if len(term.subterms) != 1:
                raise InputError.at(name, term.line, "expected ccg(number, derivation)")
            sentence = Sentence.of_derivation(_derivation(term.subterms[0], name), name, term.line)
            sentence.document = document
            yield sentence


def _derivation(top: Term, name: str) -> Derivation:
    terms = [top]
    for term in terms:  # grows while we walk it
        terms += _children(term)
    built: dict[int, Derivation] = {}
    for term in reversed(terms):
        try:
            built[id(term)] = _node(term, tuple(built.pop(id(child)) for child in _children(term)))
        except InputError as error:
            raise InputError.at(name, term.line, str(error)) from None
    return built[id(top)]


def _children(term: Term) -> list[Term]:
    return [child for child in term.subterms if child.name != LIST]


def _node(term: Term, children: tuple[Derivation, ...]) -> Derivation:
    texts = [argument for argument in term.arguments if isinstance(argument, str)]
    if term.name == "t" and len(texts) > 1 and texts[1] and not children:
        notes = [note for notes in term.subterms for note in notes.arguments if isinstance(note, str)]
        tags = [note[4:] for note in notes if note.startswith("pos:")] + texts[3:4]
        return Derivation(parse_prolog_category(texts[0]), word=texts[1], tag=next(filter(None, tags), BLANK))
    if term.name == "t" or not texts or len(children) not in (1, 2):
        raise InputError(
            f"{term.name}(...) is neither a word, t(category, word, ...), nor a rule with a category and one or two "
            "children"
        )
    below = [child.category for child in children]
    category = _with_conjuncts(parse_prolog_category(texts[0]), term.name, below)
    combinator = name_combinator(category, *below)
    return Derivation(category, children, combinator, head_child(combinator, *below))


def _with_conjuncts(category: Category, rule: str, children: list[Category]) -> Category:
    r"""These files write X\X where CCGbank has X[conj]."""
    conjuncts = [child for child in children if isinstance(child, Conjunct)]
    if conjuncts and any(map(is_punctuation, children)):
        return conjuncts[0]
    return Conjunct(category.argument) if rule == "conj" and isinstance(category, Functor) else category
