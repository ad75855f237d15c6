"""`hdpccg.evaluate`. It chooses the measures by what the two sides hold, and `evaluation/` computes them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.reconstructed import with_derivations
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.settings import Reading, Source
from hdpccg.corpus.tagging import sampled
from hdpccg.corpus.tagsets import load_tagset
from hdpccg.decoding.sources import as_source
from hdpccg.errors import InputError, check_choice, check_range
from hdpccg.evaluation.bleu import bleu, read_references
from hdpccg.evaluation.dependency_trees import score_dependency_trees
from hdpccg.evaluation.derivations import Comparison
from hdpccg.files import reading_of

Metric = StrEnum("Metric", "auto trees bleu")


def evaluate(
    gold: Any,
    predicted: Any,
    *,
    baseline: Any = None,
    max_length: int | None = None,
    punctuation: bool = False,
    metric: str = "auto",
    lowercase: bool = False,
    **reading: Any,
) -> dict[str, Any]:
    """Score parses against a treebank, or orderings against sentences. Every sentence counts, parsed or not.

    Args:
        gold: the treebank: its path, or its sentences from `read`.
        predicted: parses or orderings of the same sentences in the same order, or the path of a file of them. Of an
            n-best list, the first counts.
        baseline: other parses, for a significance test against gold derivations or categories.
        max_length: score only the sentences of at most this many words.
        punctuation: whether punctuation is scored too, as in UD's UAS.
        metric: `trees` or `bleu`. `auto` takes BLEU for orderings and for plain text.
        lowercase: whether BLEU ignores case.
        reading: the command's `data.*` settings without that prefix, such as `encoding` or `tagset`.

    Returns:
        What `hdpccg evaluate format=json` prints, in percent. Against dependency trees it has `directed` attachment,
        against derivations `categories` and the precision, recall and F1 of each measure, and against text `bleu`.
        docs/python.md lists the keys.

    >>> import hdpccg
    >>> from importlib.resources import files
    >>> sentences = list(hdpccg.read(files("hdpccg") / "samples/english.conllu"))
    >>> scores = evaluate(sentences, hdpccg.train(sentences).parse(sentences))
    >>> scores["sentences"], scores["directed"] > scores["right_neighbour"]
    (299, True)
    """
    chosen_metric = check_choice("metric", metric, Metric)
    if max_length is not None:
        check_range("max_length", max_length, 1)
    scorer = _Scorer(
        gold=as_source(gold, "<gold>"),
        baseline=None if baseline is None else as_source(baseline, "<baseline>"),
        reading=reading_of(**reading),
        max_length=max_length,
        punctuation=punctuation,
        needs_trees=chosen_metric is Metric.trees,
    )
    source = as_source(predicted, "<predicted>", orderings_as_text=not scorer.needs_trees)
    sample, predictions = sampled(scorer.read_predictions(source))
    is_plain_text = not any(map(_is_annotated, sample))
    if chosen_metric is Metric.bleu or (chosen_metric is Metric.auto and is_plain_text):
        return scorer.by_bleu(predictions, str(source), lowercase)
    return scorer.by_trees(predictions)


def _is_annotated(sentence: Sentence) -> bool:
    return bool(
        sentence.is_tagged or sentence.written_heads or sentence.categories or sentence.dependencies is not None
    )


@dataclass
class _Scorer:
    gold: Source
    baseline: Source | None
    reading: Reading
    max_length: int | None
    punctuation: bool
    needs_trees: bool

    def read_predictions(self, source: Source) -> Iterator[Sentence]:
        """The parser has left out the excluded documents already."""
        return read_sentences(source, replace(self.reading, exclude=None), needs_tags=self.needs_trees)

    def by_bleu(self, predictions: Iterator[Sentence], name: str, lowercase: bool) -> dict[str, Any]:
        if self.baseline is not None:
            raise InputError("baseline= needs gold derivations or categories, and these predictions are scored by BLEU")
        texts = [" ".join(sentence.words) for sentence in predictions]
        references, is_tokenised = read_references(self.gold, self.reading)
        if len(texts) != len(references):
            raise InputError(f"{self.gold} has {len(references):,} sentences, and {name} {len(texts):,}")
        if self.max_length is not None:
            short = [at for at, reference in enumerate(references) if reference.count(" ") < self.max_length]
            if not short:
                raise InputError(f"there is no sentence to score at max_length={self.max_length}")
            texts = [texts[at] for at in short]
            references = [references[at] for at in short]
        return bleu(texts, references, lowercase, is_tokenised)

    def by_trees(self, predictions: Iterator[Sentence]) -> dict[str, Any]:
        sample, gold = sampled(read_sentences(self.gold, self.reading))
        first = sample[0]
        if first.written_heads is None and (first.categories is not None or first.dependencies is not None):
            return self._against_derivations(list(with_derivations(gold)), predictions)
        if self.baseline is not None:
            raise InputError(
                "baseline= needs gold derivations or categories; for dependency trees, compare the intervals"
            )
        reading = self.reading
        tagset = load_tagset(str(reading.tagset), reading.encoding) if reading.tagset else None
        return score_dependency_trees(gold, predictions, tagset, reading.tag_column, self.max_length, self.punctuation)

    def _against_derivations(self, gold: list[Sentence], predictions: Iterator[Sentence]) -> dict[str, Any]:
        ours = Comparison.of(gold, predictions, self.max_length, self.punctuation)
        if self.baseline is None:
            return ours.report()
        theirs = Comparison.of(gold, self.read_predictions(self.baseline), self.max_length, self.punctuation)
        return ours.report() | {"against_baseline": ours.significance(theirs)}
