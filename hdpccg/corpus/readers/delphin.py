"""DELPH-IN derivations: UDF text, JSON Lines and ACE's output that hold it, and [incr tsdb()] profiles.

pydelphin does the parsing.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from math import inf
from typing import Any

from hdpccg.corpus.readers.delphin_tables import GrammarTables
from hdpccg.corpus.readers.parser_output import warn_of_failure
from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.corpus.settings import Reading
from hdpccg.corpus.text import Lines
from hdpccg.errors import InputError
from hdpccg.grammar.categories import FRAGMENTS, atom_named
from hdpccg.grammar.combinators import Combinator
from hdpccg.grammar.derivations import Derivation

OUR_ROOT = "root_hdpccg"
_TAG = re.compile(r'\+TAG \\"((?:[^"\\]|\\\\.)+)\\"')
_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')
_MRS = re.compile(r"\s*\[ L?TOP:")
_ACE_DERIVATION = re.compile(r'\]\s+;\s+(?=\([^"])')
_ESCAPE = re.compile(r"\\(.)")


def read_udf(lines: Lines, name: str, reading: Reading) -> Iterator[Sentence]:
    """A derivation may span lines. In a JSON record, `tags` has the tags of each leaf's tokens."""
    tables = GrammarTables.beside(name, reading)
    pending = ""  # the lines of a derivation whose brackets are still open
    opened = 0
    depth = 0
    for number, line in lines:
        if not pending and line.lstrip().startswith("{"):
            yield _from_record(line, tables, name, number)
        elif pending or (line.strip() and not line.lstrip().startswith(("#", ";"))):
            if not pending:
                opened = number
            pending += f" {line}"
            bare = _STRING.sub("", line)
            depth += bare.count("(") - bare.count(")")
            if depth <= 0:
                yield _sentence(pending, None, tables, name, opened)
                pending = ""
                depth = 0
    if pending:
        raise InputError.at(name, opened, f"the derivation that opens here lacks {depth} closing bracket(s)")


def read_ace(lines: Lines, name: str, reading: Reading) -> Iterator[Sentence]:
    """The ACE parser's output: `SENT:` or `SKIP:`, and then `MRS ; derivation` for each result, best first."""
    tables = GrammarTables.beside(name, reading)
    rank = 0
    awaits_derivation = 0  # the line of an MRS that has had none yet
    for number, line in lines:
        if _MRS.match(line) and not awaits_derivation:
            awaits_derivation = number
        if result := _ACE_DERIVATION.search(line):
            rank += 1
            awaits_derivation = 0
            sentence = _sentence(_up_to_closing_bracket(line[result.end() :]), None, tables, name, number)
            sentence.rank = rank if rank > 1 else None
            yield sentence
        elif not line.strip() or line.lstrip().startswith(("SENT:", "SKIP:")):
            rank = 0
            if line.lstrip().startswith("SKIP:"):
                warn_of_failure(name, number)
    if awaits_derivation:
        raise InputError.at(name, awaits_derivation, "this result has no derivation; run ACE without -T")


def _up_to_closing_bracket(text: str) -> str:
    """With --report-labels, a labelled tree follows the derivation."""
    depth = 0
    for piece in re.finditer(rf"{_STRING.pattern}|[()]", text):
        depth += (piece[0] == "(") - (piece[0] == ")")
        if depth == 0:
            return text[: piece.end()]
    return text


def _from_record(line: str, tables: GrammarTables, name: str, number: int) -> Sentence:
    try:
        record = json.loads(line.strip())
        text = record["derivation"].strip()
        tags = record.get("tags")
        tags = tags and [str(each[-1] if isinstance(each, list) and each else each or BLANK) for each in tags]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError.at(name, number, f'expected a JSON object with a "derivation" in UDF ({error})') from None
    sentence = _sentence(text, tags, tables, name, number)
    sentence.identifier = str(record["id"]) if "id" in record else None
    return sentence


def read_profile(folder: str, reading: Reading) -> Iterator[Sentence]:
    """The result that the annotators preferred for each item; if the profile has no preferences, the first."""
    from delphin import tsdb
    from delphin.exceptions import PyDelphinException

    tables = GrammarTables.beside(folder, reading)
    source = f"{folder}/result"
    try:
        profile = tsdb.Database(folder)
        choices = list(profile.select_from("preference", ("parse-id", "t-version", "result-id"), cast=True))
        preferred = {parse: result for parse, _, result in sorted(choices, key=lambda choice: choice[1] or 0)}
        items = dict(profile.select_from("parse", ("parse-id", "i-id"), cast=True))
        results = profile.select_from("result", ("parse-id", "result-id", "derivation"), cast=True)
        for number, (parse, result, text) in enumerate(results, 1):
            if result == (preferred.get(parse) if preferred else 0):
                sentence = _sentence(str(text), None, tables, source, number)
                sentence.identifier = str(items.get(parse, parse))
                yield sentence
    except InputError:
        raise
    except (PyDelphinException, ValueError, IndexError, KeyError, EOFError) as error:
        raise InputError(f"{folder}: not a whole [incr tsdb()] profile ({error})") from None


def _sentence(text: str, tags: list[str] | None, tables: GrammarTables, name: str, number: int) -> Sentence:
    from delphin import derivation

    try:
        top = derivation.from_string(text.strip())
        root = ""
        if top.is_root():
            root = top.entity
            top = top.daughters[0]
        leaves = top.preterminals()
        if tags is None:
            tags = [_tag(leaf) for leaf in leaves]
        elif len(tags) != len(leaves):
            raise InputError(f'"tags" has {len(tags)} entries for {len(leaves)} leaves')
        sentence = Sentence.of_derivation(_converted(top, iter(tags), tables), name, number, "hpsg")
    except InputError as error:
        raise InputError.at(name, number, str(error)) from None
    except RecursionError:
        raise InputError.at(name, number, "the derivation is nested too deeply") from None
    except (derivation.DerivationSyntaxError, ValueError, IndexError, AttributeError) as error:
        cause = getattr(error, "message", None) or "expected (id name score start end daughters...)"
        raise InputError.at(name, number, f"not a UDF derivation: {cause}") from None
    if root == OUR_ROOT:
        sentence.log_prob = top.score
        sentence.complete = top.score > -inf
    return sentence


def _tag(leaf: Any) -> str:
    """An entry of several tokens takes the last one's."""
    tags = [tag for terminal in leaf.daughters for token in terminal.tokens for tag in _TAG.findall(token.tfs)]
    return _unescaped(_unescaped(tags[-1])) if tags else BLANK


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(r"\1", text)


def _converted(node: Any, tags: Iterator[str], tables: GrammarTables) -> Derivation:
    if hasattr(node.daughters[0], "form"):
        word = " ".join(_unescaped(terminal.form) for terminal in node.daughters)
        return Derivation(atom_named(node.type or tables.lexical_type(node.entity)), word=word or BLANK, tag=next(tags))
    if len(node.daughters) > 2:
        raise InputError(f"{node.entity} has {len(node.daughters)} daughters, and rules must have one or two")
    children = tuple(_converted(daughter, tags, tables) for daughter in node.daughters)
    marked = [number for number, daughter in enumerate(node.daughters) if daughter.is_head()]
    label = atom_named(f"{node.entity}@{node.type}" if node.type and node.type[0].isupper() else node.entity)
    combinator = Combinator.GLUE if label == FRAGMENTS else None
    if marked or len(children) == 1:
        return Derivation(label, children, combinator, marked[0] if marked else 0)
    return Derivation(label, children, combinator, tables.head(node.entity, node.terminals()[-1].form))
