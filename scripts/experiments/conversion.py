"""How much of each dependency treebank survives as derivations, and how many categories that takes."""

from __future__ import annotations

from collections import Counter

import hdpccg
from experiments.common import DATA, header, row
from experiments.treebanks import FIRST, FURTHER, split
from hdpccg.corpus.converted import ConversionCounts, converted

_COMMONEST = 500


def treebanks() -> None:
    header("test split", "sentences converted", "heads kept", "categories")
    everything = ConversionCounts()
    for treebank in sorted(FIRST + FURTHER, key=lambda each: each.name):
        counts = ConversionCounts()
        sentences = converted(hdpccg.read(split(treebank, "test")), counts)
        categories = {category for sentence in sentences for category in sentence.categories or ()}
        share = 100 * counts.sentences / (counts.sentences + counts.dropped.total())
        row(treebank.name, share, 100 - 100 * counts.moved.total() / counts.words, len(categories))
        everything.sentences += counts.sentences
        everything.words += counts.words
        everything.moved += counts.moved
        everything.dropped += counts.dropped
    print(everything)


def categories() -> None:
    train, test = (
        Counter(
            name
            for each in converted(hdpccg.read(split(DATA / "ud/English-EWT", part)))
            for name in each.categories or ()
        )
        for part in ("train", "test")
    )
    covered = sum(test[name] for name, _ in train.most_common(_COMMONEST)) / test.total()
    print(f"EWT train has {len(train)} categories. The commonest {_COMMONEST} cover {covered:.2%} of the test tokens.")


TABLES = treebanks, categories
