"""Lines up the sentences of a gold and a predicted file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import count, zip_longest

from hdpccg.corpus.brackets import penn_word
from hdpccg.corpus.sentence import BLANK, Sentence


def aligned(gold: Iterable[Sentence], predicted: Iterable[Sentence]) -> Iterator[tuple[Sentence, Sentence]]:
    """Each gold sentence with the first parse of it. Where the words differ, the error names both places."""
    golds = (sentence for sentence in gold if sentence.is_first_parse)
    parses = (sentence for sentence in predicted if sentence.is_first_parse)
    for number in count(1):
        expected = next(golds, None)
        found = next(parses, None)
        while expected is not None and _is_gap(expected, found):
            expected = next(golds, None)
        if expected is None or found is None:
            extra = expected or found
            if extra is None:
                return
            shorter = "gold" if expected is None else "predicted"
            cause = f"this is sentence {number}, and the {shorter} file has only {number - 1}"
            raise extra.error(0, f"the files do not line up: {cause}")
        word = None if expected.words == found.words else _first_difference(expected, found)
        if word is not None:
            raise found.error(
                word,
                f"the files do not line up: sentence {number} has {_quoted(found, word)} where the gold one "
                f"({expected.place}) has {_quoted(expected, word)}",
            )
        yield expected, found


def _quoted(sentence: Sentence, word: int) -> str:
    return f"'{sentence.words[word]}'" if word < len(sentence.words) else "the end of the sentence"


def _is_gap(expected: Sentence, found: Sentence | None) -> bool:
    """CCGbank's PARG files have an empty record for each sentence that its AUTO files lack."""
    if expected.dependencies != []:
        return False
    if found is None or (expected.identifier and found.identifier):
        return found is None or expected.identifier != found.identifier
    return len(expected.words) != len(found.words)


def _first_difference(expected: Sentence, found: Sentence) -> int | None:
    """One copy of a treebank may have -LRB- where another has the bracket, and PARG leaves some words out."""
    may_lack_words = expected.dependencies is not None or found.dependencies is not None
    pairs = zip_longest(map(penn_word, expected.words), map(penn_word, found.words))
    for position, pair in enumerate(pairs):
        is_left_out = may_lack_words and (BLANK in pair or None in pair)
        if pair[0] != pair[1] and not is_left_out:
            return position
    return None
