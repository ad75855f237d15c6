"""CCG derivations as Prolog terms: the Parallel Meaning Bank's, CCGweb's, and what parsers write for Boxer.

A word is either a leaf, `t(category, word, ...)`, or a fact of its own, `w(sentence, position, word, lemma, tag, ...)`,
to which the leaf `lf(sentence, position, category)` points.
"""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, TypeAlias

from hdpccg.corpus.readers.parser_output import node_of, parses
from hdpccg.corpus.readers.prolog import COMMENT, LIST, Term, read_terms
from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.corpus.text import Lines
from hdpccg.errors import InputError
from hdpccg.grammar.categories import Category, Conjunct, Functor, is_punctuation, parse_prolog_category
from hdpccg.grammar.derivations import Derivation

_Tokens: TypeAlias = dict[tuple[str, ...], tuple[str, str]]
"""The word and tag of each sentence and position."""

_DOCUMENT = re.compile(r"\bp\d\d/d\d+\b")


def read(lines: Lines, name: str) -> Iterator[Sentence]:
    """A sentence for each fact `ccg(number, derivation)`. Facts other than these and `w(...)` are skipped."""
    return parses(_numbered(lines, name))


def _numbered(lines: Lines, name: str) -> Iterator[tuple[str | None, Sentence]]:
    # The Parallel Meaning Bank keeps each document in a folder of its own.
    document = next(iter(_DOCUMENT.findall(Path(name).as_posix())), None)
    waiting: deque[_Fact] = deque()  # for their words, which may come before or after them
    tokens: _Tokens = {}
    for term in read_terms(lines, name):
        if term.name == COMMENT and str(term.arguments[0]).startswith("doc "):
            document = str(term.arguments[0])[4:].strip()
        elif term.name == "w" and len(texts := _texts(term)) >= 3:
            tokens[texts[0], texts[1]] = texts[2], (texts[4:5] or [BLANK])[0]
        elif term.name == "ccg":
            if len(term.subterms) != 1:
                raise InputError.at(name, term.line, "expected ccg(number, derivation)")
            waiting.append(_Fact.of(term, document))
        while waiting and all(key in tokens for key in waiting[0].token_keys):
            yield _sentence(waiting.popleft(), tokens, name)
    if waiting:
        missing = next(key for key in waiting[0].token_keys if key not in tokens)
        raise InputError.at(name, waiting[0].term.line, f"no fact w({', '.join(missing)}, ...) gives this word")


class _Fact(NamedTuple):
    """A fact `ccg(...)`."""

    term: Term
    document: str | None
    nodes: list[Term]
    """Each before its children."""
    token_keys: list[tuple[str, ...]]
    """The sentence and position that each `lf(...)` names."""

    @classmethod
    def of(cls, term: Term, document: str | None) -> _Fact:
        nodes = list(term.subterms)
        for node in nodes:  # grows while we walk it
            nodes += _children(node)
        return cls(term, document, nodes, [tuple(_texts(node)[:2]) for node in nodes if node.name == "lf"])


def _sentence(fact: _Fact, tokens: _Tokens, name: str) -> tuple[str | None, Sentence]:
    built: dict[int, Derivation] = {}
    for term in reversed(fact.nodes):
        children = tuple(built.pop(id(child)) for child in _children(term))
        try:
            built[id(term)] = _node_apart(term, children, tokens) if fact.token_keys else _node(term, children)
        except InputError as error:
            raise InputError.at(name, term.line, str(error)) from None
    sentence = Sentence.of_derivation(built[id(fact.nodes[0])], name, fact.term.line)
    sentence.document = fact.document
    for key in fact.token_keys:
        tokens.pop(key, None)
    # The Parallel Meaning Bank counts from 1 in each document, and two documents may say the same.
    return (None if fact.document else "".join(_texts(fact.term))), sentence


def _texts(term: Term) -> list[str]:
    return [argument for argument in term.arguments if isinstance(argument, str)]


def _children(term: Term) -> list[Term]:
    return [child for child in term.subterms if child.name != LIST]


def _node(term: Term, children: tuple[Derivation, ...]) -> Derivation:
    texts = _texts(term)
    if term.name == "t" and len(texts) > 1 and texts[1] and not children:
        notes = [note for notes in term.subterms for note in notes.arguments if isinstance(note, str)]
        tags = [note[4:] for note in notes if note.startswith("pos:")] + texts[3:4]
        return Derivation(parse_prolog_category(texts[0]), word=texts[1], tag=next(filter(None, tags), BLANK))
    if term.name == "t" or not texts or len(children) not in (1, 2):
        raise InputError(
            f"{term.name}(...) is neither a word, t(category, word, ...), nor a rule with a category and one or two "
            "children"
        )
    return _rule(texts[0], term.name, children)


def _node_apart(term: Term, children: tuple[Derivation, ...], tokens: _Tokens) -> Derivation:
    """In the layout whose words stand apart, a rule's own category is its last: `lex('N', 'NP', ...)`."""
    texts = _texts(term)
    if term.name == "lf" and len(texts) == 3 and not children:
        word, tag = tokens[texts[0], texts[1]]
        return Derivation(parse_prolog_category(texts[2]), word=word or BLANK, tag=tag or BLANK)
    if not texts or len(children) not in (1, 2):
        raise InputError(
            f"{term.name}(...) is neither a word, lf(sentence, position, category), nor a rule with a category and "
            "one or two children"
        )
    return _rule(texts[-1], term.name, children)


def _rule(category: str, rule: str, children: tuple[Derivation, ...]) -> Derivation:
    below = [child.category for child in children]
    return node_of(_with_conjuncts(parse_prolog_category(category), rule, below), children)


def _with_conjuncts(category: Category, rule: str, children: list[Category]) -> Category:
    r"""These files write X\X where CCGbank has X[conj]."""
    conjuncts = [child for child in children if isinstance(child, Conjunct)]
    if conjuncts and any(map(is_punctuation, children)):
        return conjuncts[0]
    return Conjunct(category.argument) if rule == "conj" and isinstance(category, Functor) else category
