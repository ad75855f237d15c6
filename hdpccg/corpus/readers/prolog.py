"""Prolog facts as nested terms. Operators are not interpreted: `s:dcl/np` is one piece of text."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from hdpccg.corpus.brackets import MAX_DEPTH
from hdpccg.corpus.text import Lines
from hdpccg.errors import InputError

# The names of the terms that stand for a list and for a comment.
LIST = "[]"
COMMENT = "%"
_TOKEN = re.compile(r"""('(?:[^'\\]|\\.|'')*'|[^\s()\[\],'%]+)(\(?)|(%.*)|(\S)""")
# The C&C parser leaves the backslashes of 'S\NP' unescaped.
_ESCAPE = re.compile(r"\\([^A-Za-z(])|'(')")


@dataclass(slots=True)
class Term:
    """`name(arguments)`, with the line on which it opens."""

    name: str
    line: int
    arguments: list[Term | str] = field(default_factory=list)

    @property
    def subterms(self) -> list[Term]:
        """The arguments that are terms themselves."""
        return [argument for argument in self.arguments if isinstance(argument, Term)]


def read_terms(lines: Lines, name: str) -> Iterator[Term]:
    """Each fact, and each comment between facts as a term named `COMMENT`. Directives are skipped."""
    open_terms: list[Term] = []
    current: Term | str | None = None  # the argument so far
    grouping = 0  # brackets that are open within it
    for number, line in lines:
        if not open_terms and line.lstrip().startswith(":-"):
            continue
        for text, opens, comment, mark in _TOKEN.findall(line):
            if text.startswith("'"):
                text = _ESCAPE.sub(lambda escape: escape[1] or escape[2], text[1:-1])
            elif opens and not text.isidentifier():  # a slash before a bracket, in a category
                current = f"{current or ''}{text}("
                grouping += 1
                continue
            if comment:
                if not open_terms:
                    yield Term(COMMENT, number, [comment[1:].strip()])
            elif opens or mark == "[":
                if len(open_terms) == MAX_DEPTH:
                    raise InputError.at(name, number, f"brackets are nested more than {MAX_DEPTH:,} deep")
                if open_terms and text == open_terms[0].name:
                    cause = f"the {text}(...) that opens here is not closed before the next, on line {number}"
                    raise InputError.at(name, open_terms[0].line, cause)
                open_terms.append(Term(text if opens else LIST, number))
                current = None
            elif not open_terms:
                if text != ".":
                    raise InputError.at(name, number, f"expected a Prolog fact, found '{(text or mark)[:40]}'")
            elif mark == "'":
                raise InputError.at(name, number, "a quotation is not closed")
            elif mark in ("", "(") or grouping or (mark == "," and current is None):  # a bare comma is a category
                if isinstance(current, Term):
                    cause = f"expected a comma or a closing bracket, found '{(text or mark)[:40]}'"
                    raise InputError.at(name, number, f"{cause}; the fact opens on line {open_terms[0].line}")
                current = f"{current or ''}{text}{mark}"
                grouping += (mark == "(") - (mark == ")")
            else:
                if current is not None:
                    open_terms[-1].arguments.append(current)
                current = None if mark == "," else open_terms.pop()
                if isinstance(current, Term) and (current.name == LIST) != (mark == "]"):
                    raise InputError.at(name, number, f"'{mark}' does not match the bracket on line {current.line}")
                if isinstance(current, Term) and not open_terms:
                    yield current
                    current = None
    if open_terms:
        cause = f"the {open_terms[0].name}(...) that opens here lacks {len(open_terms) + grouping} closing bracket(s)"
        raise InputError.at(name, open_terms[0].line, cause)
