"""Word vectors from the company that words keep, in one pass and in a fixed amount of memory.

Each word is counted beside the commonest words, one and two places to either side. The counts become positive pointwise
mutual information, which principal components then shorten (as in Levy and Goldberg 2014). Keeping the four places
apart makes the vectors tell of syntax more than of topic.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import torch

from hdpccg.arrays import Floats
from hdpccg.corpus.sentence import Tokens
from hdpccg.neural.attributes import Token

_OFFSETS = (-2, -1, 1, 2)
_CONTEXT_WORDS = 300
_MOST_WORDS = 30_000
_LEAST_COUNT = 5
_EDGE = 0  # the context beyond a sentence's ends. The words follow it, commonest first.
_RARE = -1


class WordVectors(NamedTuple):
    """Words in lower case, and a row for each."""

    words: list[str]
    table: Floats


def learn_word_vectors(passages: Iterable[Sequence[Tokens]], tokens: Counter[Token], size: int) -> WordVectors:
    """Vectors of `size` numbers, with a mean square of about 1. `tokens` are the counts of the same text.

    >>> text = [[(word, "_") for word in line.split()] for line in ["a dog barks", "a cat barks", "it rains"] * 5]
    >>> words, table = learn_word_vectors([text], Counter(token for line in text for token in line), 4)
    >>> bool(np.allclose(table[words.index("dog")], table[words.index("cat")]))
    True
    """
    totals: Counter[str] = Counter()
    for token, count in tokens.items():
        totals[token[0].lower()] += count
    words = [word for word, count in totals.most_common(_MOST_WORDS) if count >= _LEAST_COUNT]
    if not words:
        return WordVectors([], np.zeros((0, size), np.float32))
    counts = _count_contexts(passages, words)
    information = _positive_mutual_information(torch.from_numpy(counts))
    return WordVectors(words, _principal_components(information, size).numpy())


def _count_contexts(passages: Iterable[Sequence[Tokens]], words: Sequence[str]) -> Floats:
    numbers = {word: number for number, word in enumerate(words, 1)}
    counts = np.zeros((len(words), len(_OFFSETS), _CONTEXT_WORDS + 1), np.float32)
    margin = [_EDGE] * max(_OFFSETS)
    for sentences in passages:
        flat = list(margin)
        for sentence in sentences:
            flat += [numbers.get(word.lower(), _RARE) for word, _ in sentence] + margin
        text = np.array(flat)
        places = np.flatnonzero(text > _EDGE)
        for column, offset in enumerate(_OFFSETS):
            context = text[places + offset]
            is_counted = (context != _RARE) & (context <= _CONTEXT_WORDS)
            np.add.at(counts, (text[places[is_counted]] - 1, column, context[is_counted]), np.float32(1))
    return counts.reshape(len(words), -1)


def _positive_mutual_information(counts: torch.Tensor) -> torch.Tensor:
    """In place, with rows of length 1. It is log(1 + ratio), which needs no cut at 0 and is smoother."""
    of_contexts = (counts.sum(0) / counts.sum().clamp(min=1)).clamp(min=1e-12)
    counts.div_(counts.sum(1, keepdim=True).clamp(min=1)).div_(of_contexts).log1p_()
    return counts.div_(counts.norm(dim=1, keepdim=True).clamp(min=1e-12))


def _principal_components(rows: torch.Tensor, size: int) -> torch.Tensor:
    rows -= rows.mean(0)
    _, directions = torch.linalg.eigh((rows.T @ rows).double())
    vectors: torch.Tensor = rows @ directions[:, -size:].float()
    return vectors / vectors.square().mean().sqrt().clamp(min=1e-6)
