"""Gives derivations to the sentences that have only labelled dependency trees, and counts what that costs."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from hdpccg.corpus.sentence import BARE_LABELS, BLANK, MAX_WORDS, Sentence
from hdpccg.corpus.tagging import sampled
from hdpccg.corpus.tagsets import BUILT_IN, WORD_CLASSES, Tag
from hdpccg.errors import InputError
from hdpccg.grammar.conversion.attachment import DependencyTree, Word
from hdpccg.grammar.conversion.spines import Spines
from hdpccg.grammar.projectivity import projective

log = logging.getLogger(__name__)


@dataclass
class ConversionCounts:
    """What became of the trees."""

    sentences: int = 0
    words: int = 0
    moved: Counter[str] = field(default_factory=Counter)
    """The words whose head in the derivation is not the tree's, by the reason."""
    dropped: Counter[str] = field(default_factory=Counter)
    """The sentences with no derivation, by the reason."""

    def add(self, heads: Sequence[int], lifted: Sequence[int], in_derivation: Sequence[int]) -> None:
        """Count a tree, by its words' heads at each stage."""
        self.sentences += 1
        self.words += len(heads)
        for own, after_lifting, found in zip(heads, lifted, in_derivation, strict=True):
            if own != after_lifting:
                self.moved["lifted from a crossing arc" if own else "further roots"] += 1
            elif own != found:
                self.moved["conjunctions moved to their conjunct"] += 1

    def __str__(self) -> str:
        moved, dropped = (
            ", ".join(f"{count:,} {reason}" for reason, count in counts.most_common()) or "none"
            for counts in (self.moved, self.dropped)
        )
        return (
            f"Converted {self.sentences:,} dependency trees with {self.words:,} words. "
            f"Words with another head: {moved}. Sentences left out: {dropped}."
        )


def needs_conversion(sentence: Sentence) -> bool:
    """Whether it is from a dependency treebank. A parser's output has categories, which must not be replaced."""
    return sentence.derivation is None and sentence.categories is None and sentence.written_heads is not None


def converted(sentences: Iterable[Sentence], counts: ConversionCounts | None = None) -> Iterator[Sentence]:
    """Those that `needs_conversion` get their derivation, or are left out with a warning. The others pass as they are.

    >>> tree = Sentence(["She", "runs"], ["PRON", "VERB"], written_heads=["2", "0"], own_labels=["nsubj", "root"])
    >>> next(converted([tree])).categories
    ['NP', 'S[dcl]\\\\NP']
    """
    counts = ConversionCounts() if counts is None else counts
    first_dropped: dict[str, str] = {}
    sample, sentences = sampled(iter(sentences))
    labels = {label for sentence in filter(needs_conversion, sample) for label in sentence.labels or ()}
    is_unlabelled = "dep" in labels and labels <= BARE_LABELS  # as a parser that knows no relations writes them
    for sentence in sentences:
        if not needs_conversion(sentence):
            yield sentence
        elif reason := _obstacle(sentence, is_unlabelled):
            first_dropped.setdefault(reason, sentence.place)
            counts.dropped[reason] += 1
        else:
            yield with_derivation(sentence, counts)
    for reason, place in first_dropped.items():
        if not counts.sentences:
            raise InputError(
                f"{place}: this needs a derivation, and none can be made of a sentence {reason}. Tagged text can train "
                "experiment=universal, and hdpccg parse then gives it derivations"
            )
        log.warning("%s: this sentence, and any other %s, is left out", place, reason)
    if counts.sentences:
        log.info("%s", counts)


def _obstacle(sentence: Sentence, is_unlabelled: bool) -> str | None:
    if BLANK in (sentence.written_heads or [BLANK]):
        return "without all its heads"
    if len(sentence.words) > MAX_WORDS:
        return f"of over {MAX_WORDS} words"
    is_blank = len(sentence.words) > 1 and all(label == BLANK for label in sentence.labels or ())
    return "without relations" if is_unlabelled or is_blank else None


def with_derivation(
    sentence: Sentence, counts: ConversionCounts | None = None, leaf_tags: Sequence[str] | None = None
) -> Sentence:
    """A sentence that has a labelled tree, with its derivation. The leaves have its tags, unless others are given."""
    heads = sentence.tree()
    assert heads is not None
    size = len(heads)
    relations = (label.lower() for label in sentence.labels or [BLANK])
    features = sentence.features or [BLANK] * size
    words = list(map(Word, sentence.words, map(_word_class, sentence.tags), relations, features))
    lifted = projective(heads)
    derivation = Spines(DependencyTree(lifted, words, own_heads=heads)).derivation(leaf_tags or sentence.tags)
    if counts is not None:
        counts.add(heads, lifted, derivation.heads())
    categories = [str(leaf.category) for leaf in derivation.leaves()]
    return replace(sentence, derivation=derivation, categories=categories, identifier=_identifier(sentence))


def _word_class(tag: str) -> str:
    word_class = Tag.of(tag).word_class
    return word_class if word_class in WORD_CLASSES else BUILT_IN["penn"][tag].word_class


def _identifier(sentence: Sentence) -> str | None:
    names = (line.partition("=")[2].strip() for _, line in sentence.other_lines if line.startswith("# sent_id"))
    return sentence.identifier or next(names, None)
