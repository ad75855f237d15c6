"""All that the role grammar believes before it sees a text. It is the same for every language.

A *price* is subtracted from a log weight, so a price of 2 makes something about seven times less likely. Enough
evidence can overcome any of them.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Final

CATEGORY_PRICES: Final[dict[str, dict[str, float]]] = {
    # By `preferences.shape`, except that every clause category counts as S. A noun or verb with a modifier's category
    # is a whole phrase that has changed its type, and pays for that in the rule that uses it.
    "ADJ": {"N|N": 0, "N": 2, "S": 2, "S|S": 4},
    "ADP": {"(S|S)|N": 0, "(N|N)|N": 0, "(S|S)|N=": 1, "(S|S)|S": 3, "(N|N)|S": 4, "N|N": 4, "S|S": 4},
    "ADV": {"S|S": 0, "(N|N)|(N|N)": 1, "(S|S)|(S|S)": 2, "N|N": 3, "N": 4, "S": 4},
    "AUX": {"S|S": 0, "S": 2},
    "CCONJ": {"conj": 0, "S|S": 1, "N|N": 2},
    "DET": {"N|N": 0, "N": 3},
    "INTJ": {"S|S": 0, "N": 1, "N|N": 2},
    "NOUN": {"N": 0, "N|N": 0, "S|S": 0},
    "NUM": {"N|N": 0, "N": 1},
    "PART": {"S|S": 0, "(S|S)|S": 1, "(N|N)|N": 2, "N|N": 2, "(N|N)|S": 3},
    "PRON": {"N": 0, "N|N": 0, "S|S": 0, "(N|N)|S": 3},
    "PROPN": {"N": 0, "N|N": 0, "S|S": 0},
    "PUNCT": {"punct": 0},
    "SCONJ": {"(S|S)|S": 0, "(N|N)|S": 1, "S|S": 1},
    "SYM": {"N": 0, "N|N": 0},
    "VERB": {"S": 0, "N|N": 0, "S|S": 0},
    "X": {"N": 0, "N|N": 0},
}
"""What each word class pays for a category."""
AUXILIARY_AS_HEAD: Final[dict[str, float]] = {"S": 0, "S|S": 3}
"""Where function words stay heads, an auxiliary takes its verb as an argument instead of modifying it."""

CORE_CASES: Final = frozenset(("Nom", "Acc", "Erg", "Abs", "Par"))
"""The cases of subjects and objects, by their names in UD."""
UNMARKED_CASES: Final = frozenset(("Nom", "Abs"))
POSSESSIVE_FORMS: Final = frozenset(("Gen", "Poss"))


@dataclass(frozen=True)
class Prices:
    """The prices that are not by word class. `scripts/accuracy families` varies them."""

    # For each dependent, by its role. A modifier that is one by nature, or has a marker, is free.
    argument: float = 0.3
    noun_on_noun: float = 1.0
    noun_on_clause: float = 2.5
    clause_on_noun: float = 3.0
    clause_on_clause: float = 2.0
    """A clause that is an argument pays this too, on top of `argument`."""
    verb_phrase_argument: float = 1.0

    wrong_side: float = 3.0
    """For going against a direction of the text, in proportion to how clearly the text shows it."""
    misfit: float = 2.5
    """For what most languages avoid, such as a pronoun with dependents or a genitive as a subject."""
    second_choice: float = 1.0
    """For what is common, but less so than its rival: a subject after its verb, and a sentence with no verb."""
    distance: float = 0.5
    """For a dependent on the right, times the logarithm of its distance."""

    unlisted_category: float = 7.0
    share_kept: float = 0.7
    """The first pass has only the prices to go by. After it, they count this much beside what has been learned."""


PRICES: Final = Prices()
