"""The answers that a treebank's own trees give to the questions of the report's word-order panel."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable

from hdpccg.corpus.sentence import Sentence

_NOUNS = ("NOUN", "PROPN", "PRON")
_QUESTIONS = {
    # By the name of the first order: the relations, the dependent's classes and the head's.
    "subject before verb": (("nsubj", "nsubjpass"), None, ("VERB",)),
    "verb before object": (("obj", "dobj"), None, ("VERB",)),
    "prepositions": (("case",), ("ADP",), None),
    "adjective before noun": (("amod",), ("ADJ",), _NOUNS),
    "determiner before noun": (("det",), ("DET",), _NOUNS),
    "numeral before noun": (("nummod",), ("NUM",), _NOUNS),
    "auxiliary before verb": (("aux", "auxpass"), ("AUX",), ("VERB",)),
    "adverb before verb": (("advmod",), ("ADV",), ("VERB",)),
}
_FEWEST_ARCS = 10


def shares_of_first_orders(sentences: Iterable[Sentence]) -> dict[str, float]:
    """For each question that enough arcs speak to, the share of them with its first order."""
    votes: defaultdict[str, Counter[bool]] = defaultdict(Counter)
    for sentence in sentences:
        for word, (head, label) in enumerate(zip(sentence.tree() or (), sentence.labels or (), strict=True)):
            for name, (relations, classes, head_classes) in _QUESTIONS.items():
                if not head or label.partition(":")[0] not in relations:
                    continue
                if sentence.tags[word] in (classes or sentence.tags) and sentence.tags[head - 1] in (
                    head_classes or sentence.tags
                ):
                    votes[name][(word < head - 1) != (name == "verb before object")] += 1
    return {name: own[True] / own.total() for name, own in votes.items() if own.total() >= _FEWEST_ARCS}
