"""The notation for a smoothed conditional distribution, from Hockenmaier and Steedman (2002).

    outcome | context # more context # yet more

The first level conditions on the context before the first `#`. Each `#` adds a level with more variables, which is
interpolated with the levels before it. The generative models and the orderer's guide are both declared like this. They
smooth differently, so each estimates for itself.
"""

from __future__ import annotations

from typing import NamedTuple


class BackOff(NamedTuple):
    """A parsed declaration.

    >>> distribution = BackOff.parse("S | P H # c")
    >>> distribution.outcome, distribution.levels
    (('S',), (('P', 'H'), ('P', 'H', 'c')))
    """

    outcome_text: str
    context_texts: tuple[str, ...]
    """The whole context of each level, from the most general. Its spacing is as written, since the guide hashes it."""

    @classmethod
    def parse(cls, text: str) -> BackOff:
        """Split a declaration into its outcome and its levels."""
        outcome, _, contexts = text.partition("|")
        additions = contexts.split("#")
        return cls(outcome, tuple(" ".join(additions[: level + 1]) for level in range(len(additions))))

    @property
    def outcome(self) -> tuple[str, ...]:
        """The variables that are generated."""
        return tuple(self.outcome_text.split())

    @property
    def levels(self) -> tuple[tuple[str, ...], ...]:
        """The variables that each level conditions on."""
        return tuple(tuple(context.split()) for context in self.context_texts)
