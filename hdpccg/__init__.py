"""Combinatory Categorial Grammar: parsers from tagged text or from treebanks, and fast batched inference.

    sentences = list(hdpccg.read("corpus.conllu"))
    parser = hdpccg.train(sentences)
    parses = parser.parse(sentences)
    hdpccg.evaluate(sentences, parses)
    hdpccg.write(parses, "parsed.conllu")

The names in `__all__` are the public interface, and docs/tutorial.md is the way in. They load on first use, so that
importing the package does not import torch.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hdpccg.chart.distribution import CCGDistribution
    from hdpccg.chart.grammar import Grammar, compile_grammar
    from hdpccg.chart.scores import Parts
    from hdpccg.decoding.ordering import Ordering
    from hdpccg.decoding.parse import Parse
    from hdpccg.errors import InputError
    from hdpccg.files import read, write
    from hdpccg.grammar.derivations import Derivation
    from hdpccg.models.ordering.bags import Word
    from hdpccg.orderer import Orderer
    from hdpccg.parser import Parser
    from hdpccg.scoring import evaluate
    from hdpccg.training.api import train

__version__ = "0.1.0"
__all__ = [
    "CCGDistribution",
    "Derivation",
    "Grammar",
    "InputError",
    "Orderer",
    "Ordering",
    "Parse",
    "Parser",
    "Parts",
    "Word",
    "compile_grammar",
    "evaluate",
    "read",
    "train",
    "write",
]

_HOMES = {
    "CCGDistribution": "chart.distribution",
    "Derivation": "grammar.derivations",
    "Grammar": "chart.grammar",
    "InputError": "errors",
    "Orderer": "orderer",
    "Ordering": "decoding.ordering",
    "Parse": "decoding.parse",
    "Parser": "parser",
    "Parts": "chart.scores",
    "Word": "models.ordering.bags",
    "compile_grammar": "chart.grammar",
    "evaluate": "scoring",
    "read": "files",
    "train": "training.api",
    "write": "files",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hdpccg' has no attribute '{name}'")
    return getattr(import_module(f"hdpccg.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
