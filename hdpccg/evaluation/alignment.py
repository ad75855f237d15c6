"""Lines up the sentences of a gold and a predicted file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import count, zip_longest

from hdpccg.corpus.brackets import penn_word
from hdpccg.corpus.sentence import BLANK, Sentence


def aligned(gold: Iterable[Sentence], predicted: Iterable[Sentence]) -> Iterator[tuple[Sentence, Sentence]]:
    """Each gold sentence with the first parse of it."""
    golds, parses = ((sentence for sentence in side if sentence.rank in (None, 1)) for side in (gold, predicted))
    for number in count(1):
        expected, found = next(golds, None), next(parses, None)
        while expected is not None and _is_gap(expected, found):
            expected = next(golds, None)
        if expected is None or found is None:
            if (extra := expected or found) is None:
                return
            other = "gold" if expected is None else "predicted"
            raise extra.error(
                0, f"the files do not line up: this is sentence {number}, and the {other} file has only {number - 1}"
            )
        if expected.words != found.words and (word := _first_difference(expected, found)) is not None:
            wanted, got = (
                f"'{each.words[word]}'" if word < len(each.words) else "the end of the sentence"
                for each in (expected, found)
            )
            raise found.error(
                word,
                f"the files do not line up: sentence {number} has {got} where the gold one ({expected.place}) has "
                f"{wanted}",
            )
        yield expected, found


def _is_gap(expected: Sentence, found: Sentence | None) -> bool:
    """CCGbank's PARG files have an empty record for each sentence that its AUTO files lack."""
    if expected.dependencies != []:
        return False
    if found is None or (expected.identifier and found.identifier):
        return found is None or expected.identifier != found.identifier
    return len(expected.words) != len(found.words)


def _first_difference(*sentences: Sentence) -> int | None:
    """One copy of a treebank may have -LRB- where another has the bracket, and PARG leaves some words out."""
    is_partial = any(sentence.dependencies is not None for sentence in sentences)
    for position, pair in enumerate(zip_longest(*(map(penn_word, sentence.words) for sentence in sentences))):
        if pair[0] != pair[1] and not (is_partial and (BLANK in pair or None in pair)):
            return position
    return None
