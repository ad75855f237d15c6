"""CCGbank's PARG format."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from hdpccg.corpus.brackets import ESCAPED_IN_CCGBANK, escape
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.writers.common import identifier, numbered, required_derivation
from hdpccg.grammar.predicates import predicate_arguments


def write(sentences: Iterable[Sentence]) -> Iterator[str]:
    """Each sentence's predicate-argument dependencies: those that it was read with, or else its derivation's."""
    for number, sentence in numbered(sentences):
        if sentence.formalism != "ccg" or sentence.rank not in (None, 1):
            raise sentence.error(0, "format=parg holds one CCG parse of each sentence; use format=jsonl")
        dependencies = sentence.dependencies
        if dependencies is None:
            dependencies = predicate_arguments(required_derivation(sentence, "parg"))
        words = [escape(word, ESCAPED_IN_CCGBANK) for word in sentence.words]
        yield f'<s id="{identifier(number, sentence)}"> {len(words) - 1}\n'
        for argument, predicate, category, slot, mark in dependencies:
            long_range = f" <X{mark}>" if mark else ""
            yield f"{argument}\t{predicate}\t{category}\t{slot}\t{words[argument]} {words[predicate]}{long_range}\n"
        yield "<\\s>\n"
