r"""What the writers for ccg2lambda and LangPro share. Those tools know derivations in the C&C parser's terms.

There, a second conjunct is a modifier X\X, which then applies to the first.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Final, NamedTuple

from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.corpus.writers.common import required_derivation
from hdpccg.grammar.categories import BACKWARD, Category, Conjunct, Functor
from hdpccg.grammar.derivations import Derivation

RULE_NAMES: Final = {
    ">": "fa",
    "<": "ba",
    "&": "ba",
    ">B": "fc",
    "<B": "bc",
    ">TB": "fc",
    "<TB": "bc",
    ">T": "tr",
    "<T": "tr",
    ">B2": "gfc",
    ">B3": "gfc",
    "<B2": "gbx",
    "<B3": "gbx",
    ">S": "fs",
    "<S": "bs",
}
"""Theirs, by our combinator's name. Each format adds those that it spells in its own way, and the rest are ours."""


class Token(NamedTuple):
    """A word as the tools want it."""

    word: str
    lemma: str
    """The word in lower case, if the input has none."""
    tag: str
    """The fine one if there are two, since their rules for English ask for Penn's."""


def tokens_of(sentence: Sentence) -> Iterator[Token]:
    """One for each word."""
    lemmas = sentence.lemmas or [BLANK] * len(sentence.words)
    for word, lemma, tag in zip(sentence.words, lemmas, sentence.fine_tags or sentence.tags, strict=True):
        yield Token(word, word.lower() if lemma == BLANK else lemma, tag)


def ccg_derivation(sentence: Sentence, form: str) -> Derivation:
    """The sentence's derivation, or an error that says why the format `form` cannot be written."""
    if sentence.formalism != "ccg":
        raise sentence.error(0, f"format={form} holds CCG derivations, and this one is {sentence.formalism.upper()}")
    return required_derivation(sentence, form)


def without_conjunct(category: Category) -> Category:
    r"""X[conj] as X\X. Any other category stays as it is."""
    return Functor(category.category, BACKWARD, category.category) if isinstance(category, Conjunct) else category
