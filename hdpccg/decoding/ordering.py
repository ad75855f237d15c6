"""The sentence that an orderer makes of a bag of words, as users get it."""

from __future__ import annotations

from dataclasses import dataclass, replace

from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.grammar.derivations import Derivation


@dataclass(frozen=True)
class Ordering:
    """A sentence made of a bag, from `Orderer.order`. Each list has an entry for each word, in the sentence's order.

    `hdpccg.write` writes orderings in any format, and `hdpccg.evaluate` scores them by BLEU.

    >>> bag = ["bark", "Dogs"]
    >>> ordering = Ordering(["Dogs", "bark"], ["NOUN", "VERB"], [2, 0], [1, 0], None, score=3.5, complete=True)
    >>> str(ordering), [bag[index] for index in ordering.order]
    ('Dogs bark', ['Dogs', 'bark'])
    """

    words: list[str]
    """With lemmas inflected."""
    tags: list[str]
    """As given, or else as the model chose them."""
    heads: list[int]
    """Counted from 1, with 0 for the root."""
    order: list[int]
    """Each word's index in the bag."""
    derivation: Derivation | None
    """If the model's grammar is a CCG."""
    score: float
    """The model's linear score. It is not a probability, and compares only orders of one bag."""
    complete: bool
    """False if phrases were joined greedily, because the search ran out of budget or found nothing better."""

    def __str__(self) -> str:
        return " ".join(self.words)


def ordered_sentence(ordering: Ordering, source: str, line: int, words_only: bool) -> Sentence:
    """The ordering as a sentence for the writers and the scorers: with its tree, or as a bare line of text."""
    if words_only:
        # A word with a space in it still belongs on its sentence's line.
        words = [part for word in ordering.words for part in word.split(" ")]
        return Sentence(words, [BLANK] * len(words), source, (line,))
    if ordering.derivation is None:
        sentence = Sentence(ordering.words, ordering.tags, source, (line,))
    else:
        sentence = Sentence.of_derivation(ordering.derivation, source, line)
    return replace(sentence, written_heads=list(map(str, ordering.heads)), complete=ordering.complete)
