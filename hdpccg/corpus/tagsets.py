"""Tagsets: the word class of each tag, and the category that induction starts it with.

The paper's only knowledge of a language is its *seeds*: nouns are N, verbs are S and conjunctions are conj. The
default preset's priors are stated for UD's 17 word classes. A tagset maps a corpus's own tags to both.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Final, NamedTuple

from hdpccg.corpus.text import read_lines
from hdpccg.errors import InputError

WORD_CLASSES: Final = tuple("ADJ ADP ADV AUX CCONJ DET INTJ NOUN NUM PART PRON PROPN PUNCT SCONJ SYM VERB X".split())
_PETROV_NAMES: Final = {"CONJ": "CCONJ", "PRT": "PART", ".": "PUNCT"}
NO_SEED: Final = "-"
_SEEDS: Final = {
    "DET": "N",
    "NOUN": "N",
    "NUM": "N",
    "PRON": "N",
    "PROPN": "N",
    "VERB": "S",
    "AUX": "S",
    "CCONJ": "conj",
}


class Tag(NamedTuple):
    """What induction knows about a tag beforehand."""

    word_class: str
    """One of UD's 17."""
    seed: str
    """N, S, conj or NO_SEED."""

    @classmethod
    def of(cls, word_class: str) -> Tag:
        """The tag of a word class, in UD's spelling or Petrov's, with its usual seed."""
        word_class = _PETROV_NAMES.get(word_class, word_class)
        return cls(word_class, _SEEDS.get(word_class, NO_SEED))


@dataclass(frozen=True)
class Tagset:
    """Tags by name. Lookups ignore case, and an unknown tag has the class X.

    >>> BUILT_IN["penn"]["nns"]
    Tag(word_class='NOUN', seed='N')
    """

    name: str
    tags: Mapping[str, Tag]
    coordination: str
    """The scheme that treebanks with these tags usually follow."""

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> Tagset:
        """The inverse of `dataclasses.asdict`."""
        return cls(fields["name"], {name: Tag(*tag) for name, tag in fields["tags"].items()}, fields["coordination"])

    @cached_property
    def _by_upper_case(self) -> dict[str, str]:
        spellings = {tag.upper(): tag for tag in self.tags}
        if "CONJ" in spellings or "CCONJ" in spellings:  # UD renamed it, and a model serves both versions
            spellings = dict.fromkeys(("CONJ", "CCONJ"), spellings.get("CONJ") or spellings["CCONJ"]) | spellings
        return spellings

    def canonical(self, tag: str) -> str:
        """The tagset's own spelling of `tag`; an unknown tag stays as it is."""
        return tag if tag in self.tags else self._by_upper_case.get(tag.upper(), tag)

    def __contains__(self, tag: object) -> bool:
        return isinstance(tag, str) and self.canonical(tag) in self.tags

    def __getitem__(self, tag: str) -> Tag:
        return self.tags.get(self.canonical(tag)) or Tag.of("X")

    def is_punctuation(self, tag: str) -> bool:
        """Whether the tag's word class is PUNCT."""
        return self[tag].word_class == "PUNCT"


def _penn() -> dict[str, Tag]:
    by_class = {
        "ADJ": "JJ JJR JJS AFX",
        "ADP": "IN",
        "ADV": "RB RBR RBS WRB",
        "AUX": "MD",
        "CCONJ": "CC",
        "DET": "DT PDT WDT",
        "INTJ": "UH",
        "NOUN": "NN NNS",
        "NUM": "CD",
        "PART": "POS RP TO",
        "PRON": "EX PRP PRP$ WP WP$",
        "PROPN": "NNP NNPS",
        "PUNCT": ", . : `` '' \" ( ) -LRB- -RRB- -LCB- -RCB- -LSB- -RSB- LRB RRB LQU RQU ; # $ HYPH NFP _SP",
        "SYM": "SYM",
        "VERB": "VB VBD VBG VBN VBP VBZ",
        "X": "FW LS ADD GW XX",
    }
    tags = {tag: Tag.of(word_class) for word_class, members in by_class.items() for tag in members.split()}
    # Bisk and Hockenmaier's seeds depart from the word classes here.
    exceptions = dict.fromkeys(("FW", "UH"), "N") | dict.fromkeys(("PDT", "WDT", "WP", "WP$"), NO_SEED)
    return tags | {tag: tags[tag]._replace(seed=seed) for tag, seed in exceptions.items()}


def _treetagger() -> dict[str, Tag]:
    """TreeTagger's English models rename some of the Penn tags, and tell "be", "have" and other verbs apart."""
    penn = _penn()
    renamed = {"NNP": "NP", "NNPS": "NPS", "PRP": "PP", "PRP$": "PP$", ".": "SENT"}
    tags = {renamed.get(name, name): tag for name, tag in penn.items()}
    verbs = {stem + ending: penn["VB"] for stem in ("VH", "VV") for ending in ("", "D", "G", "N", "P", "Z")}
    return tags | verbs | {"IN/that": Tag.of("SCONJ")}


def _named_by_class(names: str) -> dict[str, Tag]:
    return {name: Tag.of(name) for name in names.split()}


_SPACY_SPACE = {"SPACE": Tag.of("PUNCT")}
BUILT_IN: Final = {
    tagset.name: tagset
    for tagset in (
        Tagset("ud", _named_by_class(" ".join(WORD_CLASSES)) | _SPACY_SPACE, "ud"),
        Tagset("ud1", _named_by_class(" ".join(WORD_CLASSES).replace("CCONJ", "CONJ")) | _SPACY_SPACE, "first"),
        Tagset("petrov", _named_by_class("ADJ ADP ADV CONJ DET NOUN NUM PRON PRT VERB X ."), "first"),
        Tagset("penn", _penn(), "last"),
        Tagset("treetagger", _treetagger(), "last"),
    )
}


def load_tagset(name: str, encoding: str | None = None) -> Tagset:
    """A built-in tagset, or a map file whose lines are `TAG CLASS` or `TAG CLASS SEED`."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    path = os.path.expanduser(name)
    if not os.path.isfile(path):
        raise InputError(f"data.tagset={name} is neither a map file nor one of {', '.join(BUILT_IN)}")
    tags: dict[str, Tag] = {}
    for number, line in read_lines(path, encoding):
        fields = line.split()
        # "#" is also a Penn tag, so a line is a comment only if it is no entry.
        is_entry = len(fields) in (2, 3) and Tag.of(fields[1].upper()).word_class in WORD_CLASSES
        if not fields or (not is_entry and (fields[0].startswith("#") or number == 1)):
            continue
        if not is_entry:
            raise InputError.at(
                path, number, f"expected a tag and then one of {' '.join((*WORD_CLASSES, *_PETROV_NAMES))}"
            )
        tag = Tag.of(fields[1].upper())
        if len(fields) == 3:
            if fields[2] not in ("N", "S", "conj", NO_SEED):
                raise InputError.at(path, number, f"the seed '{fields[2]}' is not N, S, conj or {NO_SEED}")
            tag = tag._replace(seed=fields[2])
        if tags.setdefault(fields[0], tag) != tag:
            raise InputError.at(path, number, f"'{fields[0]}' is mapped twice, differently")
    if not tags:
        raise InputError(f"{path}: the map file holds no line of the form TAG CLASS")
    return Tagset(os.path.basename(path), tags, "first")
