"""Names the arcs of a dependency tree with the relations of Universal Dependencies.

A derivation says how two words were joined: as functor and subject, as modifier and noun, and so on. UD's relations
divide those few `Link`s further, mostly by word class: what modifies a noun is `amod` if it is an adjective and `nmod`
if it is a noun. So nothing is learned here. Only main relations are given, and no subtypes such as `nmod:poss`.
"""

from __future__ import annotations

from typing import Final, NamedTuple

from hdpccg.grammar.categories import Category, Functor, N, is_marker
from hdpccg.grammar.dependencies import Link


class Word(NamedTuple):
    """What a relation depends on at either end of its arc."""

    word_class: str
    form: str
    """As `corpus/morphology.py` names it."""
    category: Category


_BY_LINK: Final = {
    Link.ROOT: "root",
    Link.MARK: "punct",
    Link.FRAGMENT: "dep",
    Link.VERB_PHRASE_ARGUMENT: "xcomp",
    Link.CONJUNCT: "conj",
    Link.CONJUNCTION: "cc",
}
_ON_A_NOUN: Final = {"ADJ": "amod", "ADV": "advmod", "DET": "det", "NUM": "nummod", "PART": "case", "VERB": "acl"}
_ON_A_CLAUSE: Final = {"ADJ": "advcl", "ADV": "advmod", "PART": "advmod", "VERB": "advcl"}
_BY_CLASS: Final = {"CCONJ": "cc", "INTJ": "discourse", "PUNCT": "punct", "SCONJ": "mark"}
_SUBJECT_CASES = ("Nom", "Erg")
_OBLIQUE_CASES = ("Abl", "Dat", "Ins", "Loc")


def relation(link: Link, word: Word, head: Word, follows_head: bool) -> str:
    r"""The relation of a word to its head.

    >>> from hdpccg.grammar.categories import parse_category
    >>> dogs = Word("NOUN", "", parse_category("N"))
    >>> bark = Word("VERB", "Fin", parse_category(r"S\N"))
    >>> relation(Link.SUBJECT, dogs, bark, follows_head=False)
    'nsubj'
    """
    if link in _BY_LINK:
        return _BY_LINK[link]
    if link is Link.GAVE_WAY:
        return _of_function_word(word, head)
    if link in (Link.SUBJECT, Link.OBJECT):
        return _of_noun_argument(link, word)
    if link is Link.CLAUSE_ARGUMENT:
        return "xcomp" if word.form == "Inf" else "ccomp"
    if is_marker(word.category):  # where function words are heads, it stands for its phrase
        return _of_marked_phrase(link, word)
    if word.word_class in (*_BY_CLASS, "ADP", "AUX"):
        return _of_function_word(word, head)
    if link is Link.MODIFIES_NOUN:
        return _on_a_noun(word, head, follows_head)
    if link is Link.MODIFIES_CLAUSE:
        return "xcomp" if word.form == "Inf" and follows_head else _ON_A_CLAUSE.get(word.word_class, "obl")
    return "advmod"


def _of_noun_argument(link: Link, word: Word) -> str:
    """A word's case, where it has one, says more than its place does."""
    if word.form in _OBLIQUE_CASES:
        return "obl"
    if word.form in _SUBJECT_CASES or (link is Link.SUBJECT and word.form != "Acc"):
        return "nsubj"
    return "obj"


def _of_marked_phrase(link: Link, marker: Word) -> str:
    marks_noun = isinstance(marker.category, Functor) and marker.category.argument == N
    if link is Link.MODIFIES_NOUN:
        return "nmod" if marks_noun else "acl"
    return "obl" if marks_noun else "advcl"


def _of_function_word(word: Word, head: Word) -> str:
    is_on_verb = head.word_class == "VERB"
    if word.word_class == "AUX":
        return "aux" if is_on_verb else "cop"
    if word.word_class == "ADP" and is_on_verb and not is_marker(word.category):
        return "compound"
    if word.word_class in ("ADP", "PART"):
        return "mark" if is_on_verb else "case"
    return (_BY_CLASS | {"DET": "det", "PRON": "nsubj"}).get(word.word_class, "advmod")


def _on_a_noun(word: Word, head: Word, follows_head: bool) -> str:
    is_bare = word.category != N
    if word.word_class == head.word_class == "PROPN" and is_bare and follows_head:
        return "flat"
    if word.word_class == "PRON" and is_bare and word.form not in ("", "Gen", "Poss"):
        return "det"
    may_compound = word.word_class == "NOUN" or word.word_class == head.word_class == "PROPN"
    if may_compound and is_bare and not follows_head and word.form in ("", "Nom"):
        return "compound"
    return _ON_A_NOUN.get(word.word_class, "nmod")
