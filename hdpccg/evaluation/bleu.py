"""Corpus BLEU (Papineni et al. 2002), by sacrebleu."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from hdpccg.corpus.paths import STANDARD_STREAM, expand
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.settings import InMemory, Reading, Source
from hdpccg.corpus.text import read_lines

_TEXT_COMMENT = re.compile(r"#\s*text\s*=\s*(.*)")


def bleu(
    predicted: Sequence[str], references: Sequence[str], lowercase: bool = False, tokenised: bool = True
) -> dict[str, Any]:
    """BLEU with its parts, and the share of the sentences that match exactly, apart from their spaces.

    If the references are not tokenised, both sides go through sacrebleu's usual tokeniser.

    >>> round(bleu(["a b c d e"], ["a b c d f"])["bleu"], 1)  # the geometric mean of 4/5, 3/4, 2/3 and 1/2
    66.9
    """
    from sacrebleu.metrics.bleu import BLEU  # here, because it is slow to import and few runs need it

    metric = BLEU(lowercase=lowercase, tokenize="none" if tokenised else "13a", force=True)
    score = metric.corpus_score(predicted, [references])

    def letters(text: str) -> str:
        return (text.lower() if lowercase else text).replace(" ", "")

    matches = sum(letters(ours) == letters(gold) for ours, gold in zip(predicted, references, strict=True))
    return {
        "sentences": len(references),
        "bleu": score.score,
        "precisions": score.precisions,
        "brevity_penalty": score.bp,
        "exact_match": 100 * matches / len(references),
        "signature": str(metric.get_signature()),
    }


def read_references(source: Source, reading: Reading) -> tuple[list[str], bool]:
    """The sentences as text, and whether they are tokenised."""
    untokenised = _text_comments(source, reading.encoding)
    if untokenised is not None:
        return untokenised, False
    return [" ".join(sentence.words) for sentence in read_sentences(source, reading, needs_tags=False)], True


def _text_comments(source: Source, encoding: str | None) -> list[str] | None:
    """The Surface Realisation task's references are `# text =` comments and nothing else. None for any other file."""
    if isinstance(source, InMemory):
        return None
    texts = []
    for path in expand(source):
        if path == STANDARD_STREAM:  # it could not be read a second time
            return None
        for _, line in read_lines(path, encoding):
            if line.strip() and not line.startswith("#"):
                return None
            texts += _TEXT_COMMENT.findall(line)
    return texts
