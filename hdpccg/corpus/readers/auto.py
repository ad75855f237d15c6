"""CCGbank's AUTO format: a derivation after each line `ID=...`. Also its dialects, such as EasyCCG's."""

from __future__ import annotations

import re
from collections.abc import Iterator

from hdpccg.corpus.brackets import MAX_DEPTH, unescape, unescape_tag
from hdpccg.corpus.readers.clues import is_comment
from hdpccg.corpus.readers.parser_output import parses, warn_of_failure, with_meaningful_heads
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.text import Lines, with_opening
from hdpccg.errors import InputError
from hdpccg.grammar.categories import Category, parse_category
from hdpccg.grammar.derivations import Derivation
from hdpccg.grammar.indices import renumbered
from hdpccg.grammar.unification import name_combinator

# Other tools add a rule's name before a node's head, roles in braces after it, and a word's lemma, entity and chunk.
_PIECE = re.compile(
    r"\s*(?:\(<L\s+(\S+)\s+(\S+(?:\s+\S+){2,7}?)(?<!\s)>\)"
    r"|\(<T\s+(\S+)\s+(?:[^\s\d]\S*\s+)?([01])\s+([12])\s*(?:\{[^{}]*\}\s*)*>|\))"
)
_ROLES = re.compile(r"(\s+\{\S*:\S*\})+$")
_HEADER_FIELD = re.compile(
    r"\b(RANK)=(\d{1,9})\b|\b(COMPLETE)=(yes|no)\b|\b(LOG_PROB)=(-inf|-?\d+\.\d+)|\b(ID|PARSER|DOC)=([^\s,]+)"
)
_CLOSING = re.compile(r"(?:(?<=>\))|^)\s*\)(?:\s*\))*")
_TRUSTED = re.compile(r"\bPARSER=(GOLD|hdpccg|RECONSTRUCTED)\b")  # these leave out no derivation, and mean their heads
_CCGBANK_DOCUMENT = re.compile(r"wsj_\d+")


def ccgbank_category(text: str) -> Category:
    """Read a category as CCGbank writes it."""
    # CCGbank 1.1 has this one malformed category.
    return parse_category(text[:-1] if text == r"((S[b]\NP)/NP)/" else text)


def read(lines: Lines, name: str) -> Iterator[Sentence]:
    """The sentences, with their derivations and whatever their headers say."""
    opening, lines = with_opening(lines)
    sentences = parses(_numbered(lines, name))
    has_trusted_heads = any(_TRUSTED.search(line) for _, line in opening if line.lstrip().startswith("ID="))
    return sentences if has_trusted_heads else with_meaningful_heads(sentences)


def _numbered(lines: Lines, name: str) -> Iterator[tuple[str | None, Sentence]]:
    for header, derivation in _records(lines):
        if derivation is None:
            if _TRUSTED.search(header[1]) and "NUMPARSE=0" not in header[1]:
                raise InputError.at(name, header[0], "no derivation follows this header")
            warn_of_failure(name, header[0])
            continue
        number, text = derivation
        try:
            sentence = Sentence.of_derivation(_derivation(text), name, number)
        except InputError as error:
            raise InputError.at(name, number, str(error)) from None
        fields = {
            match[last - 1]: match[last] for match in _HEADER_FIELD.finditer(header[1]) if (last := match.lastindex)
        }
        _add_header(sentence, fields)
        yield fields.get("ID"), sentence


def _records(lines: Lines) -> Iterator[tuple[tuple[int, str], tuple[int, str] | None]]:
    """Each header with its derivation, which may be spread over lines. Either may be missing."""
    no_header = (0, "")
    header = no_header
    pending: list[tuple[int, str]] = []
    open_nodes = 0
    for number, line in lines:
        line = line.strip()
        is_header = line.startswith("ID=")
        if is_header and (pending or header != no_header):
            yield header, _joined(pending)
        if is_header:
            header = number, line
        elif line and not is_comment(line):
            pending.append((number, line))
            open_nodes += line.count("(<T ") - "".join(_CLOSING.findall(line)).count(")")
            if open_nodes > 0:
                continue
            yield header, _joined(pending)
            header = no_header
        else:
            continue
        pending = []
        open_nodes = 0
    if pending or header != no_header:
        yield header, _joined(pending)


def _joined(lines: list[tuple[int, str]]) -> tuple[int, str] | None:
    return (lines[0][0], " ".join(line for _, line in lines)) if lines else None


def _add_header(sentence: Sentence, fields: dict[str, str]) -> None:
    sentence.log_prob = float(fields["LOG_PROB"]) if "LOG_PROB" in fields else None
    sentence.complete = fields["COMPLETE"] == "yes" if "COMPLETE" in fields else None
    sentence.rank = int(fields["RANK"]) if "RANK" in fields else None
    sentence.reconstructed = fields.get("PARSER") == "RECONSTRUCTED"
    if not fields.get("ID", "0").isdigit():  # a mere count is no name
        sentence.identifier = fields["ID"]
    document = _CCGBANK_DOCUMENT.match(sentence.identifier or "")
    sentence.document = unescape(fields["DOC"]) if "DOC" in fields else document and document[0]


def _leaf(category: str, rest: str) -> Derivation:
    match (_ROLES.sub("", rest) if rest.endswith("}") else rest).split():
        case [tag, _, word, indexed] | [tag, word, indexed] | [word, _, tag, _, _, indexed]:
            word = unescape(word)
            return Derivation(ccgbank_category(category), word=word, tag=unescape_tag(tag), indexed=renumbered(indexed))
    raise InputError(f"the leaf '{category} {rest[:60]}' has neither CCGbank's five fields nor EasyCCG's seven")


def _derivation(line: str) -> Derivation:
    # For each open bracket: its category, its head child, how many children it declares, and those so far.
    open_nodes: list[tuple[Category, int, int, list[Derivation]]] = []
    position = 0
    while match := _PIECE.match(line, position):
        position = match.end()
        leaf_category, rest_of_leaf, category, head, size = match.groups()
        if category:
            open_nodes.append((ccgbank_category(category), int(head), int(size), []))
            if len(open_nodes) > MAX_DEPTH:
                raise InputError(f"brackets are nested more than {MAX_DEPTH:,} deep")
            continue
        if leaf_category:
            node = _leaf(leaf_category, rest_of_leaf)
        elif not open_nodes:
            break
        else:
            parent, head_child, expected, children = open_nodes.pop()
            if len(children) != expected or head_child >= expected:
                raise InputError(
                    f"the node {parent} declares head {head_child} of {expected} children, and has {len(children)}"
                )
            combinator = name_combinator(parent, *(child.category for child in children))
            node = Derivation(parent, tuple(children), combinator, head_child)
        if open_nodes:
            open_nodes[-1][3].append(node)
        elif position == len(line):
            return node
        else:
            break
    if position == len(line):
        raise InputError("the brackets of the derivation do not match")
    raise InputError(f"not an AUTO derivation from character {position + 1}: '{line[position : position + 40]}'")
