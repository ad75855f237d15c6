"""Gives derivations to the sentences that have only CCG categories."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from hdpccg.corpus.sentence import MAX_WORDS, Sentence
from hdpccg.errors import InputError
from hdpccg.grammar.categories import FRAGMENTS, parse_category
from hdpccg.grammar.derivations import Derivation, glue
from hdpccg.grammar.reconstruction import Reconstructor


def with_derivations(sentences: Iterable[Sentence], trees: Iterable[Derivation] = ()) -> Iterator[Sentence]:
    """`trees` may add type-changing rules. Where the categories do not combine, the sentence is marked incomplete."""
    reconstructor = Reconstructor(trees)
    for sentence in sentences:
        is_parse = sentence.complete is not None  # its derivation was left out, and we cannot know which it was
        if sentence.derivation is not None or sentence.categories is None or sentence.formalism != "ccg" or is_parse:
            yield sentence
            continue
        try:
            tokens = zip(map(parse_category, sentence.categories), sentence.words, sentence.tags, strict=True)
            leaves = [Derivation(category, word=word, tag=tag) for category, word, tag in tokens]
        except InputError as error:
            raise sentence.error(0, str(error)) from None
        tree = reconstructor.derivation(leaves) if len(leaves) <= MAX_WORDS else glue(leaves, 0)
        sentence = replace(sentence, derivation=tree, reconstructed=True)
        yield replace(sentence, complete=False, log_prob=float("-inf")) if tree.category == FRAGMENTS else sentence
