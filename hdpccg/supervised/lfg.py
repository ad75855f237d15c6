"""The LFG adapter: a rule is its daughters' equations, and a phrase symbol is a c-structure category."""

from __future__ import annotations

from collections.abc import Sequence

from hdpccg.grammar.derivations import Derivation
from hdpccg.supervised.adapter import Formalism, Step


class LFG(Formalism):
    """A node's label is its category and its equations, as in `NP@^.SUBJ=!`."""

    def rule(self, step: Step) -> str:
        return step.label.partition("@")[2]

    def entry_classes(self, entry: str) -> tuple[str, str]:
        category, _, equations = entry.partition("@")
        return category, equations

    def symbol(self, node: Derivation, children: Sequence[str]) -> str:
        return str(node.category).partition("@")[0]
