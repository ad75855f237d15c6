"""Which daughter heads a Penn-style phrase. The rules follow Collins (1999): function words head their clauses."""

from __future__ import annotations

from collections.abc import Sequence

from hdpccg.corpus.shapes import is_punctuation_mark

_VERBS = "TO MD VBD VBN VBZ VB VBG VBP"
_NOUNS = "NN NNP NNPS NNS NX NML POS JJR"
# Searches in order. Each goes rightwards (>) or leftwards (<) to the first daughter with one of its labels.
_SEARCHES = {
    "NP NX NML NAC": f"< {_NOUNS}; > NP; < $ ADJP PRN; < CD; < JJ JJS RB QP; <",
    "WHNP": f"< {_NOUNS}; > WHNP NP; > WDT WP WP$ WHADJP WHPP",
    "VP": f"> {_VERBS}; > VP; > ADJP JJ NN NNS NP",
    "S": "> TO; > VP; > S SINV SBARQ SQ; > SBAR; < ADJP UCP NP",
    "SINV SQ": f"> {_VERBS}; > VP; > SQ S SINV; > ADJP NP",
    "SBAR": "> WHNP WHPP WHADVP WHADJP; < IN DT; > S SQ SINV SBAR FRAG",
    "SBARQ": "> SQ; > S SINV SBARQ FRAG",
    "PP WHPP": "< IN TO; < VBG VBN RP FW; > PP",
    "ADJP JJP WHADJP": "< JJ JJR JJS VBN VBG; > ADJP; < NNS NN QP $ CD; <",
    "ADVP WHADVP": "< RB RBR RBS WRB; > ADVP; < IN TO JJ JJR; <",
    "QP": "> $; < CD; <",
    "RRC": "> VP NP ADVP ADJP PP",
    "CONJP": "< CC RB IN",
}
_RULES = {
    label: [search.split() for search in searches.split(";")]
    for labels, searches in _SEARCHES.items()
    for label in labels.split()
}


def head_daughter(parent: str, labels: Sequence[str], words: Sequence[str]) -> int:
    """The position of the head among daughters with these labels and head words.

    Failing the rules, it is the first with the parent's own label, and then the first that is not punctuation.

    >>> head_daughter("NP", ["DT", "NN", "NN", ","], ["the", "dog", "house", ","])
    2
    """
    # The possessive marker may be a bare apostrophe.
    places = [place for place, word in enumerate(words) if not is_punctuation_mark(word) or labels[place] == "POS"] or [
        0
    ]
    for direction, *wanted in [*_RULES.get(parent, ()), [">", parent]]:
        for place in places if direction == ">" else reversed(places):
            if labels[place] in wanted or not wanted:
                return place
    return places[0]
