"""What a DELPH-IN derivation leaves to its grammar: each rule's head daughter, and each entry's lexical type."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from hdpccg.corpus.paths import Paths, expand
from hdpccg.corpus.settings import Reading
from hdpccg.corpus.text import read_lines
from hdpccg.errors import InputError

_LEVELS_UP = 4  # from tsdb/gold/NAME to the grammar's own folder
_DEFINITION = re.compile(r"([^\s;]+)\s*:=\s*([^\s&.]+)")
_HEAD_INITIAL = re.compile(r"hi[-_]|(basic-)?head-(?!specifier-rule)|hdn?-")
_HEAD_FINAL = re.compile(
    r"[^_-]+-hdn?([_-]|$)|[^_]+_crd"  # the English Resource Grammar, and the Spanish one
    r"|(subjh|adjh|adjn|hspec|fillhead)(_|$)"  # its names before 2010
    r"|[\w-]+-head(-|$)|\w+-(top|mid|bottom)-coord"  # the Grammar Matrix names daughters in their order
    r"|hf[-_]|head_subj_rule|head-specifier-rule"  # Jacy
)
_HEAD_FINAL_SCRIPT = re.compile("[ぁ-ヿ가-힣]")  # Japanese kana and Korean
_CLASS_IN_NAME = re.compile(r"_(n|v|a|adj|adv|p|det)\d*(?:_|$)")
_CLASSES = {"a": "aj", "adj": "aj", "adv": "av", "det": "d"}

log = logging.getLogger(__name__)


@dataclass
class GrammarTables:
    """What a derivation leaves to its grammar: each rule's head daughter, and each entry's lexical type."""

    source: str
    heads: dict[str, int]
    types: dict[str, str]
    _warned: set[str] = field(default_factory=set)

    @classmethod
    def beside(cls, source: str, reading: Reading) -> GrammarTables:
        """From the files that the settings name, or else those near the derivations."""
        heads = reading.head_daughters or _nearest(source, "rules.hds*", "etc/rules.hds*")
        types = reading.lexical_types or _nearest(source, "entry-to-lextype.tsv*", "lexicon.tdl*", "gle.tdl*")
        return cls(source, dict(_head_daughters(heads)) if heads else {}, dict(_types(types)) if types else {})

    def head(self, rule: str, last_word: str) -> int:
        """Of a binary rule. For one that is not listed, its name decides, and failing that the phrase's script."""
        if not self.heads:
            self._warn("has no head marks, so heads are guessed from rule names; give data.head_daughters=rules.hds")
        if rule in self.heads:
            return self.heads[rule]
        if _HEAD_INITIAL.match(rule):
            return 0
        return int(_HEAD_FINAL.match(rule) is not None or _HEAD_FINAL_SCRIPT.search(last_word) is not None)

    def lexical_type(self, entry: str) -> str:
        """Entries that are not listed share one stand-in for each word class that their names show."""
        if not self.types:
            self._warn("has no lexical types, so entries stand in for them; give data.lexical_types=lexicon.tdl")
            return entry
        named = (_CLASS_IN_NAME.findall(entry) or ["x"])[-1]
        return self.types.get(entry) or f"{_CLASSES.get(named, named)}_-_unlisted_le"

    def _warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            log.warning("%s %s", self.source, text)


def _nearest(source: str, *patterns: str) -> list[Path]:
    for folder in Path(source).absolute().parents[:_LEVELS_UP]:
        if found := [path for pattern in patterns for path in sorted(folder.glob(pattern))]:
            return found
    return []


def _head_daughters(paths: Paths) -> Iterator[tuple[str, int]]:
    for path in expand(paths):
        for number, line in read_lines(path):
            match line.partition(";")[0].split():
                case [rule, "1" | "2", "0" | "1" as head]:
                    yield rule, int(head)
                case [_, *_]:
                    cause = f"expected a rule, its number of daughters and its head, from 0; found '{line[:60]}'"
                    raise InputError.at(path, number, cause)


def _types(paths: Paths) -> Iterator[tuple[str, str]]:
    """A TDL lexicon, or a table whose first two columns are an entry and its type."""
    for path in expand(paths):
        for number, line in read_lines(path):
            if ".tdl" in Path(path).suffixes:
                yield from _DEFINITION.findall(line)[:1]
            elif len(fields := line.split()) == 1:
                raise InputError.at(path, number, f"expected an entry and its lexical type; found '{line[:60]}'")
            elif fields and fields[1] != "_":
                yield fields[0], fields[1]
