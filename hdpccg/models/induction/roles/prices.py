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
    clause_argument: float = 2.0
    verb_phrase_argument: float = 1.0
    noun_on_noun: float = 1.0
    noun_on_clause: float = 2.5
    clause_on_noun: float = 3.0
    clause_on_clause: float = 2.0
    loose_clause: float = 2.0
    noun_root: float = 1.0

    # For going against the direction that the text shows, in proportion to how clearly it does.
    adposition_side: float = 4.0
    subordinator_side: float = 2.0
    object_side: float = 1.0
    noun_side: float = 2.0
    clause_side: float = 2.0
    adjective_side: float = 1.0
    against_rigid_order: float = 2.0
    """Where verbs and adpositions both come last, so does every head, and only grammatical words follow it."""
    late_subject: float = 1.0
    """This one holds in every language."""

    unlisted_category: float = 7.0
    same_side_marker: float = 4.0
    """For a marker that does not stand between its argument and the noun that they modify (Dik's relator principle)."""
    composed_word: float = 2.0
    """For an adverb that joins a verb phrase as S|S, by composition, and not with its category in CCGbank."""
    further_argument: float = 3.0
    """For a second argument of what is no verb, and a third of anything."""
    modified_pronoun: float = 2.0
    wrong_form: float = 1.5
    """For a role that does not suit a word's case or verb form."""
    head_final_name: float = 2.0
    distance: float = 0.5
    """For a dependent on the right, times the logarithm of its distance."""

    share_kept: float = 0.7
    """The first pass has only the prices to go by. After it, they count this much beside what has been learned."""


PRICES: Final = Prices()
