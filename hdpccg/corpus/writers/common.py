"""What several writers need."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Iterator

from hdpccg.corpus.brackets import escape
from hdpccg.corpus.sentence import Sentence
from hdpccg.grammar.derivations import Derivation

_BREAKS = re.compile(r"[\t\n\r]")

log = logging.getLogger(__name__)


def numbered(sentences: Iterable[Sentence]) -> Iterator[tuple[int, Sentence]]:
    """Count from 1. The parses of one n-best list share a number."""
    number = 0
    for sentence in sentences:
        number += sentence.is_first_parse
        yield number, sentence


def identifier(number: int, sentence: Sentence) -> str:
    """The sentence's own name, fit for a header line, or else its number."""
    return escape(sentence.identifier or str(number), '",')


def required_derivation(sentence: Sentence, form: str) -> Derivation:
    """The sentence's derivation, or an error that says why the format `form` cannot be written."""
    if sentence.derivation is None:
        raise sentence.error(
            0,
            f"format={form} needs a derivation, and this sentence has none; use hdpccg parse, or convert its jsonl or "
            "auto output",
        )
    return sentence.derivation


def as_cells(sentence: Sentence, texts: list[str]) -> list[str]:
    """Texts fit for tab-separated lines. Only JSON input can hold what does not fit."""
    joined = "".join(texts)
    if "\t" not in joined and "\n" not in joined and "\r" not in joined:
        return texts
    log.warning(
        "%s: a tab or line break in a token is written as a visible symbol; format=jsonl keeps it", sentence.place
    )
    return [_BREAKS.sub(lambda match: chr(0x2400 + ord(match[0])), text) for text in texts]


def caption(number: int, sentence: Sentence) -> str:
    """What stands over a drawn derivation: its number, its rank and its score, as far as it has them."""
    notes = [f"sentence {number}"]
    if sentence.rank is not None:
        notes.append(f"parse {sentence.rank}")
    if sentence.complete is False:
        notes.append("incomplete")
    elif sentence.log_prob is not None:
        notes.append(f"log probability {sentence.log_prob:.2f}")
    return ", ".join(notes)
