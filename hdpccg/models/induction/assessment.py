"""What `hdpccg train` prints and records about a lexicon that was learned from tagged text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from hdpccg.corpus.sentence import Tokens
from hdpccg.decoding.decoder import Lexicon
from hdpccg.evaluation.tables import attachment_table
from hdpccg.models.family import Assessment
from hdpccg.text_tables import table

_SHOWN_CATEGORIES = 4
_LEAST_SHOWN_SHARE = 0.03


def assessment_of(
    lexicon: Lexicon, accuracy: dict[str, Any], dev_accuracy: dict[str, Any], examples: Sequence[Tokens]
) -> Assessment:
    """The lexicon, and the attachment scores of whichever texts came with trees. The others' are empty."""
    text = f"\nLearned lexicon (each category's share of the tag's tokens)\n{_lexicon_table(lexicon)}"
    for name, scores in (("training", accuracy), ("held-out", dev_accuracy)):
        if scores:
            text += f"\nAttachment accuracy on the {name} sentences (their trees were not used in training)\n"
            text += attachment_table(scores)
    return Assessment({"accuracy": accuracy, "dev_accuracy": dev_accuracy, "examples": examples}, text)


def _lexicon_table(lexicon: Lexicon) -> str:
    rows = []
    for tag, shares in lexicon.items():
        main = [f"{share:>4.0%} {name}" for name, share in shares[:_SHOWN_CATEGORIES] if share >= _LEAST_SHOWN_SHARE]
        rows.append([tag, *main, *[""] * (_SHOWN_CATEGORIES - len(main))])
    return table(rows, left_aligned=1 + _SHOWN_CATEGORIES)
