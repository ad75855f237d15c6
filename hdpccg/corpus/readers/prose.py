"""Running text, whose sentences and tokens have to be found."""

from __future__ import annotations

from collections.abc import Iterator

from hdpccg.corpus.prose.segmentation import Segmenter, sentences_of_prose
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.text import Lines, UnendedLine


def read(lines: Lines, name: str, segmenter: Segmenter | None = None) -> Iterator[Sentence]:
    """Sentences without tags. With no segmenter of a model's, rules find them.

    >>> [sentence.words for sentence in read([(1, "Dogs bark. Cats"), (2, "mew!")], "text")]
    [['Dogs', 'bark', '.'], ['Cats', 'mew', '!']]
    """
    from hdpccg.corpus.prose.rules import RuleSegmenter  # here, because its libraries are slow to import

    with_ends = (line if isinstance(line, UnendedLine) else line + "\n" for _, line in lines)
    return sentences_of_prose(with_ends, name, segmenter or RuleSegmenter())
