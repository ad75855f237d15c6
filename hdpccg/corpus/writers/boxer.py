"""Derivations as Prolog terms, as the C&C parser writes them for Boxer, and as LangPro reads them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.writers.common import as_cells, numbered
from hdpccg.corpus.writers.semantic_tools import RULE_NAMES, ccg_derivation, tokens_of, without_conjunct
from hdpccg.grammar.categories import Atom, Category, Functor
from hdpccg.grammar.combinators import Combinator
from hdpccg.grammar.derivations import Derivation

_HEADER = (
    ":- encoding(utf8).\n:- op(601, xfx, (/)).\n:- op(601, xfx, (\\)).\n"
    ":- multifile ccg/2, id/2.\n:- discontiguous ccg/2, id/2.\n"
)
_RULES = RULE_NAMES | {">Bx": "fxc", "<Bx": "bxc", "tc": "lx"}
_MARKS = {",": "comma", ".": "period", ";": "semi", ":": "colon"}
_PLAIN_ATOM = re.compile(r"[A-Za-z]+(\[([a-z]\w*|X)\])?|[,.;:]", re.ASCII)


def write(sentences: Iterable[Sentence]) -> Iterator[str]:
    """A fact `ccg(number, derivation)` for each parse. Those of an n-best list share their number."""
    yield _HEADER
    for number, sentence in numbered(sentences):
        yield "\n".join((f"\nccg({number},", *_lines(sentence))) + ").\n"


def _lines(sentence: Sentence) -> list[str]:
    tokens = list(tokens_of(sentence))

    def leaf(node: Derivation, place: int) -> list[str]:
        texts = map(_quoted, as_cells(sentence, [*tokens[place], "O", "O"]))
        return [f" t({_category(node.category)}, {', '.join(texts)})"]

    def inner(node: Derivation, children: list[list[str]]) -> list[str]:
        lines = [f" {_opening(node)}"]
        for child in children:
            lines[-1] += ","
            lines += (f" {line}" for line in child)
        lines[-1] += ")"
        return lines

    return ccg_derivation(sentence, "prolog").fold(leaf, inner)


def _opening(node: Derivation) -> str:
    """The rule and its categories. A unary change of type, and a conjunction, also name what they start from."""
    categories = [node.category]
    combinator = node.combinator or Combinator.GLUE
    is_binary_change = combinator is Combinator.TYPE_CHANGING and len(node.children) == 2
    if combinator in (Combinator.TYPE_CHANGING, Combinator.CONJUNCTION) and not is_binary_change:
        categories.append(node.children[-1].category)
    rule = ("rtc", "ltc")[node.head] if is_binary_change else _RULES.get(combinator.value, combinator.value)
    return f"{rule}({', '.join(map(_category, categories))}"


def _category(category: Category) -> str:
    """One whose atoms Prolog could not read, such as the Japanese CCGbank's, is quoted as a whole."""
    category = without_conjunct(category)
    return _term(category) or _quoted(str(category))


def _term(category: Category) -> str | None:
    if isinstance(category, Functor):
        parts = []
        for part in category.result, category.argument:
            if (term := _term(part)) is None:
                return None
            parts.append(f"({term})" if isinstance(part, Functor) else term)
        return category.slash.join(parts)
    if not isinstance(category, Atom) or not _PLAIN_ATOM.fullmatch(category.name):
        return None
    name = _MARKS.get(category.base, category.base.lower())
    feature = "_" if category.feature == "X" else category.feature  # a named variable would tie all its uses together
    return f"{name}:{feature}" if feature else name


def _quoted(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"
