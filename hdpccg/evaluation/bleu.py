"""Corpus BLEU, by sacrebleu."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from sacrebleu.metrics.bleu import BLEU

from hdpccg.corpus.paths import STANDARD_STREAM, Paths, expand
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.settings import Reading
from hdpccg.corpus.text import read_lines

_TEXT = re.compile(r"#\s*text\s*=\s*(.*)")


def bleu(
    predicted: Sequence[str], references: Sequence[str], lowercase: bool = False, tokenised: bool = True
) -> dict[str, Any]:
    """If the references are not tokenised, both sides go through sacrebleu's usual tokeniser."""
    metric = BLEU(lowercase=lowercase, tokenize="none" if tokenised else "13a", force=True)
    score = metric.corpus_score(predicted, [references])
    case = str.lower if lowercase else str
    pairs = zip(map(case, predicted), map(case, references), strict=True)
    return {
        "sentences": len(references),
        "bleu": score.score,
        "precisions": score.precisions,
        "brevity_penalty": score.bp,
        "exact_match": 100
        * sum(ours.replace(" ", "") == gold.replace(" ", "") for ours, gold in pairs)
        / len(references),
        "signature": str(metric.get_signature()),
    }


def read_references(paths: Paths, reading: Reading) -> tuple[list[str], bool]:
    """The sentences, and whether they are tokenised. The Surface Realisation task gives only `# text =` comments."""
    texts = []
    for path in expand(paths):
        for _, line in [(0, "-")] if path == STANDARD_STREAM else read_lines(path, reading.encoding):
            if line.strip() and not line.startswith("#"):
                return [" ".join(sentence.words) for sentence in read_sentences(paths, reading, needs_tags=False)], True
            texts += _TEXT.findall(line)
    return texts, False
