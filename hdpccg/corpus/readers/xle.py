"""XLE's Prolog exports. Of a packed one, the selected analysis is read, or else the first.

The file has the solved f-structure but not the equations, so each node gets the shortest paths from its mother's.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from hdpccg.corpus.readers.prolog import COMMENT, Term, read_terms
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.text import Lines
from hdpccg.errors import InputError
from hdpccg.grammar import fstructures
from hdpccg.grammar.derivations import Derivation
from hdpccg.grammar.fstructures import PRED, Annotated

_MEMBER = "$"  # stands for the step from a set to its member
_LONGEST_PATH = 4
_CONTROLLED = ("XCOMP", "PREDLINK", "X")


def read(lines: Lines, name: str) -> Iterator[Sentence]:
    """A sentence for each fact `fstructure(...)`."""
    for term in read_terms(lines, name):
        if term.name == COMMENT:
            continue
        if term.name != "fstructure" or len(term.arguments) != 6:
            raise InputError.at(name, term.line, f"expected fstructure(...) with six arguments, found {term.name}(...)")
        try:
            yield Sentence.of_derivation(Analysis(term).derivation(), name, term.line, "lfg")
        except InputError as error:
            raise InputError.at(name, term.line, str(error)) from None
        except (AttributeError, IndexError, KeyError, TypeError, ValueError, RecursionError) as error:
            cause = f"the analysis that opens here is not a whole c-structure and f-structure ({error!r:.60})"
            raise InputError.at(name, term.line, cause) from None


def _chosen_facts(export: Any) -> Iterator[Any]:
    """The facts of one analysis. In a packed export, each fact holds only in a context: a formula over choices."""
    _, _, choices, equivalences, constraints, c_structure = export.arguments
    defined = dict(term.arguments for term in equivalences.subterms if term.name == "define")
    selected = {term.arguments[0] for term in equivalences.subterms if term.name == "select"}
    true = {"1"}

    def holds(context: Any) -> bool:
        if isinstance(context, str):
            return holds(defined[context]) if context in defined else context in true
        values = list(map(holds, context.arguments))
        return {"or": any(values), "and": all(values), "not": not values[0]}[context.name]

    for options, context in (choice.arguments for choice in choices.subterms):
        if holds(context):
            true.add(next((each for each in options.arguments if each in selected), options.arguments[0]))
    for fact in (*constraints.subterms, *c_structure.subterms):
        if holds(fact.arguments[0]):
            yield fact.arguments[1]


class Analysis:
    """One analysis: its c-structure, its f-structure as a graph of `arcs`, and the map phi between the two."""

    def __init__(self, export: Term) -> None:
        facts: defaultdict[str, list[Any]] = defaultdict(list)
        for fact in _chosen_facts(export):
            facts[fact.name].append(fact.arguments)
        self._same: dict[str, str] = {}
        for left, right in facts["eq"]:
            if _is(left, "var") and _is(right, "var") and self._variable(left) != self._variable(right):
                self._same[self._variable(left)] = self._variable(right)
        values = {
            self._variable(left): right for left, right in facts["eq"] if _is(left, "var") and _is(right, "semform")
        }
        self.arcs: defaultdict[str, set[tuple[str, str]]] = defaultdict(set)
        self._predicates: dict[str, Any] = {}
        for left, right in facts["eq"]:
            if _is(left, "attr"):
                owner = self._variable(left.arguments[0])
                attribute = left.arguments[1]
                right = values.get(self._variable(right), right) if _is(right, "var") else right
                if attribute == PRED and _is(right, "semform"):
                    self._predicates[owner] = right
                elif _is(right, "var") and attribute != "CHECK":
                    self.arcs[owner].add((attribute, self._variable(right)))
        for member, whole in facts["in_set"]:
            if _is(member, "var"):
                self.arcs[self._variable(whole)].add((_MEMBER, self._variable(member)))
        self._subtrees = {node: rest for node, *rest in facts["subtree"]}
        self._tokens = {node: tokens.arguments[0] for node, _, tokens in facts["terminal"] if tokens.arguments}
        self._forms = {token: form for token, form, *_ in facts["surfaceform"]}
        self._phi = {node: self._variable(variable) for node, variable in facts["phi"]}
        self._sources = {number: node for number, node, *_ in facts["semform_data"]}
        self.heads: list[str | None] = []
        """The f-structure that each word is the predicate of."""

    def _variable(self, term: Any) -> str:
        name = str(term.arguments[0])
        while name in self._same:
            name = self._same[name]
        return name

    def derivation(self) -> Derivation:
        """The binarised c-structure, with equations in its labels."""
        children = {child for _, *pair in self._subtrees.values() for child in pair}
        roots = [node for node in self._subtrees if node not in children]
        if not roots:
            raise InputError("this analysis has no c-structure")
        return self._tree(roots[0])

    def _daughters(self, node: str) -> list[str]:
        """XLE keeps a phrase as its last daughter and a partial phrase of the others."""
        _, partial, last = self._subtrees[node]
        return [*(self._daughters(partial) if partial != "-" else ()), last]

    def _below(self, node: str) -> list[str]:
        daughters = self._daughters(node) if node in self._subtrees else []
        return [node, *(each for daughter in daughters for each in self._below(daughter))]

    def _words(self, node: str) -> set[str]:
        return {self._tokens[each] for each in self._below(node) if each in self._tokens}

    def _tree(self, node: str) -> Derivation:
        category = self._subtrees[node][0]
        words = self._words(node)
        daughters = [each for each in self._daughters(node) if self._words(each)]
        if len(words) == 1 and (len(daughters) > 1 or daughters[0] not in self._subtrees):  # the rest is morphology
            return fstructures.word(category, self._entry(node), self._forms[words.pop()])
        annotated = [Annotated(self._tree(each), self._equations(node, each)) for each in daughters]
        return fstructures.phrase(category, annotated)

    def _paths(self, start: str | None, end: str | None) -> list[tuple[str, ...]]:
        """The shortest ones. Only a path's last step may enter a set."""
        frontier: list[tuple[tuple[str, ...], str]] = [((), start)] if start and end else []
        for _ in range(_LONGEST_PATH + 1):
            if found := [path for path, reached in frontier if reached == end]:
                return sorted(found)
            steps = ((path, arc) for path, reached in frontier if _MEMBER not in path for arc in self.arcs[reached])
            frontier = [((*path, attribute), value) for path, (attribute, value) in steps]
        return []

    def _equations(self, mother: str, daughter: str) -> str:
        paths = self._paths(self._phi.get(mother), self._phi.get(daughter))
        return ",".join(f"!${_up(path[:-1])}" if _MEMBER in path else f"{_up(path)}=!" for path in paths)

    def _entry(self, node: str) -> str:
        """Where the word's predicate goes, what it governs, and whose subject it controls."""
        own = self._phi.get(node)
        below = self._below(node)
        options = [
            (path, form.arguments[0] == "pro", owner)
            for owner, form in self._predicates.items()
            if self._sources.get(form.arguments[1]) in below
            for path in self._paths(own, owner)[:1]
            if _MEMBER not in path and not (path and form.arguments[0] == "pro")
        ]
        path, _, owner = min(options, key=lambda option: (len(option[0]), option), default=((), False, None))
        self.heads.append(owner)
        if owner is None:
            return ""
        functions = sorted(self.arcs[owner])
        arguments = [self._variable(each) for each in self._predicates[owner].arguments[2].subterms if _is(each, "var")]
        frame = ";".join(next((name for name, value in functions if value == each), "_") for each in arguments)
        control = [
            f"{_up((*path, name))}={_up((*path, clause, 'SUBJ'))}"
            for clause, inner in functions
            for name, value in functions
            if clause in _CONTROLLED and name in ("SUBJ", "OBJ") and ("SUBJ", value) in self.arcs[inner]
        ]
        return ",".join((_up((*path, PRED)) + f"<{frame}>" * bool(frame), *control))


def _is(term: Term | str, name: str) -> bool:
    return isinstance(term, Term) and term.name == name


def _up(path: tuple[str, ...]) -> str:
    return ".".join(("^", *path))
