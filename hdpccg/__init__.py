"""Combinatory Categorial Grammar: induction from tagged text, and fast batched parsing.

The names in `__all__` are the public interface. They load on first use, so that importing the
package does not import torch.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hdpccg.chart.distribution import CCGDistribution
    from hdpccg.chart.grammar import Grammar, compile_grammar
    from hdpccg.chart.scores import Parts
    from hdpccg.errors import InputError
    from hdpccg.grammar.derivations import Derivation
    from hdpccg.orderer import Orderer, Ordering
    from hdpccg.ordering.bags import Word
    from hdpccg.parser import Parse, Parser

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
]

_HOMES = {
    "CCGDistribution": "chart.distribution",
    "Derivation": "grammar.derivations",
    "Grammar": "chart.grammar",
    "InputError": "errors",
    "Orderer": "orderer",
    "Ordering": "orderer",
    "Parse": "parser",
    "Parser": "parser",
    "Parts": "chart.scores",
    "Word": "ordering.bags",
    "compile_grammar": "chart.grammar",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hdpccg' has no attribute '{name}'")
    return getattr(import_module(f"hdpccg.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
