"""The little morphology that an inducer uses: one value from a word's FEATS, and the word's last letters."""

from __future__ import annotations

import unicodedata
from functools import lru_cache


@lru_cache(maxsize=1 << 14)
def form_of(features: str, word_class: str) -> str:
    """The one feature that says most about a word's role in its sentence. It is empty if there is none.

    For a verb that is its VerbForm. For any other word it is Poss or Rel, or else its Case.

    >>> form_of("Case=Gen|Number=Sing", "NOUN"), form_of("Mood=Ind|Person=3", "VERB"), form_of("_", "ADV")
    ('Gen', 'Fin', '')
    """
    values = dict(feature.partition("=")[::2] for feature in features.split("|"))
    if word_class in ("VERB", "AUX"):
        return values.get("VerbForm", "Fin" if "Mood" in values else "")
    if values.get("Poss") == "Yes":
        return "Poss"
    if "Rel" in values.get("PronType", "").split(","):
        return "Rel"
    return values.get("Case", "")


@lru_cache(maxsize=1 << 14)
def feature_of(features: str, word_class: str) -> str:
    """The part of a word's FEATS that gives its `form_of`, which is all that a tagger need predict.

    >>> feature_of("Case=Gen|Number=Sing", "NOUN"), feature_of("Mood=Ind", "VERB"), feature_of("Number=Sing", "NOUN")
    ('Case=Gen', 'VerbForm=Fin', '_')
    """
    form = form_of(features, word_class)
    if not form:
        return "_"
    if word_class in ("VERB", "AUX"):
        return f"VerbForm={form}"
    return {"Poss": "Poss=Yes", "Rel": "PronType=Rel"}.get(form, f"Case={form}")


def endings_and_word(word: str, longest: int) -> tuple[str, ...]:
    """A word's endings of 1 to `longest` letters, and then the word, all in lower case.

    Letters are decomposed, so that a Korean syllable, for one, gives up the consonant that is its case ending.

    >>> endings_and_word("Walking", 2)
    ('g', 'ng', 'walking')
    """
    letters = unicodedata.normalize("NFD", word.lower())
    return *(letters[-length:] for length in range(1, min(longest, len(letters)) + 1)), letters
