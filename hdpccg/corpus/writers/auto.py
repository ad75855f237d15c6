"""CCGbank's AUTO format."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from hdpccg.corpus.brackets import ESCAPED_IN_CCGBANK, escape
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.writers.common import identifier, numbered, required_derivation
from hdpccg.grammar.categories import Category, Conjunct
from hdpccg.grammar.derivations import Derivation


def write(sentences: Iterable[Sentence]) -> Iterator[str]:
    """A header line and a derivation for each sentence."""
    for number, sentence in numbered(sentences):
        parser = "RECONSTRUCTED" if sentence.reconstructed else "hdpccg"
        header = [f"ID={identifier(number, sentence)} PARSER={parser} NUMPARSE=1"]
        if sentence.document is not None:
            header.append(f"DOC={escape(sentence.document, ',')}")
        if sentence.rank is not None:
            header.append(f"RANK={sentence.rank}")
        if sentence.complete is not None:
            header.append(f"COMPLETE={'yes' if sentence.complete else 'no'}")
        if sentence.log_prob is not None:
            header.append(f"LOG_PROB={sentence.log_prob:.4f}")
        yield f"{' '.join(header)}\n{required_derivation(sentence, 'auto').fold(_leaf, _node)}\n"


def _spelt(category: Category) -> str:
    r"""CCGbank writes `S\NP[conj]`, where the mark is on the whole category."""
    return f"{category.category}[conj]" if isinstance(category, Conjunct) else str(category)


def _leaf(leaf: Derivation, _: int) -> str:
    tag = escape(leaf.tag, ESCAPED_IN_CCGBANK)
    word = escape(leaf.word, ESCAPED_IN_CCGBANK)
    category = _spelt(leaf.category)
    return f"(<L {category} {tag} {tag} {word} {leaf.indexed or category}>)"


def _node(node: Derivation, children: list[str]) -> str:
    return f"(<T {_spelt(node.category)} {node.head} {len(children)}> {' '.join(children)} )"
