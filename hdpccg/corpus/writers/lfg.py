"""LFG analyses: the c-structure as annotated brackets, and the f-structure as its preds-only triples."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from hdpccg.corpus.brackets import escape
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.writers.common import caption, numbered, required_derivation
from hdpccg.corpus.writers.penn import spelt
from hdpccg.grammar.derivations import Derivation
from hdpccg.grammar.fstructures import HEAD, PARTIAL, parts_of_label, preds_only


def _derivation(sentence: Sentence, form: str) -> Derivation:
    if sentence.formalism != "lfg":
        raise sentence.error(0, f"format={form} holds LFG analyses, and this is not one; use format=jsonl")
    return required_derivation(sentence, form)


def write_brackets(sentences: Iterable[Sentence]) -> Iterator[str]:
    """A c-structure on each line, without the nodes that binarisation added."""

    def leaf(node: Derivation, _: int) -> tuple[str, str]:
        category, (equations,) = parts_of_label(node)
        return category, f"[{equations}] {spelt(node.word)}"

    def inner(node: Derivation, daughters: list[tuple[str, str]]) -> tuple[str, str]:
        """The category, and what follows its equations, which the mother adds."""
        category, equations = parts_of_label(node)
        return category, "".join(
            rest if name.startswith(PARTIAL) and own == HEAD else f" ({name}[{own}]{rest})"
            for (name, rest), own in zip(daughters, equations, strict=True)
        )

    for sentence in sentences:
        category, rest = _derivation(sentence, "lfg").fold(leaf, inner)
        yield f"({category}[{HEAD}]{rest})\n"


def write_triples(sentences: Iterable[Sentence]) -> Iterator[str]:
    """A line `FUNCTION(predicate, argument)` for each dependency."""
    for number, sentence in numbered(sentences):
        words = [f"{escape(word, '()')}~{position}" for position, word in enumerate(sentence.words, 1)]
        yield f"# {caption(number, sentence)}\n"
        for dependency in preds_only(_derivation(sentence, "triples")):
            yield f"{dependency.category}({words[dependency.predicate]}, {words[dependency.argument]})\n"
        yield "\n"
