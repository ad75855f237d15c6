"""A model's front end as a whole: how it is trained, stored and put to work."""

from __future__ import annotations

import json
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from operator import call
from typing import Any

import numpy as np

from hdpccg.arrays import NamedArrays
from hdpccg.corpus.batching import chunks
from hdpccg.corpus.prose.rules import RuleSegmenter, clitics_among
from hdpccg.corpus.prose.segmentation import Segmentation
from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.corpus.text_sample import TextSample, WrittenSentence
from hdpccg.front_end.gold_text import gold_paragraphs
from hdpccg.front_end.segmenter import LearnedSegmenter
from hdpccg.front_end.tagger import WordTagger
from hdpccg.runs.model_files import StoredModel, StoredPart, prefixed, under_prefix
from hdpccg.runs.threads import in_threads

_PREFIX = "front_end."
_DESCRIPTION = _PREFIX + "json"
_TOKENS_AT_ONCE = 20_000


@dataclass
class FrontEnd:
    """Makes tagged sentences of prose. With no arguments it segments by rule, and does not tag."""

    segmenter: LearnedSegmenter | RuleSegmenter = RuleSegmenter()  # noqa: RUF009  (it is frozen)
    tagger: WordTagger | None = None
    parser_needs_no_tags: bool = False
    """Whether its parser is made for prose all the same."""

    @classmethod
    def train(cls, sentences: Sequence[WrittenSentence], with_tagger: bool, seed: int) -> FrontEnd:
        """Learn what the sentences can teach. Where their spacing is not known, rules find the tokens."""
        tagged = [sentence for sentence in sentences if BLANK not in sentence.tags]
        tasks: list[Callable[[], Any]] = [partial(segmenter_of, sentences, seed)]
        if with_tagger and tagged:
            tasks.append(partial(WordTagger.train, tagged, seed))
        return cls(*in_threads(call, tasks))

    @property
    def tags(self) -> Collection[str]:
        """Those that it can give. Empty if it has no tagger."""
        return {tag for tag, _ in self.tagger.labels} if self.tagger else ()

    @property
    def expects_prose(self) -> bool:
        """Whether plain text is taken for prose unless it looks tokenised."""
        return self.tagger is not None or self.parser_needs_no_tags

    def segment(self, texts: Sequence[str]) -> list[Segmentation]:
        """The segmentation of each paragraph."""
        return self.segmenter.segment(texts)

    @classmethod
    def without_tagger(cls, sentences: Iterable[Sentence], seed: int) -> FrontEnd:
        """One that splits prose as these sentences are split, for a model that needs no tags."""
        return cls(segmenter_of(TextSample.of(sentences).sentences(), seed), parser_needs_no_tags=True)

    def tagged(self, sentences: Iterable[Sentence]) -> Iterator[Sentence]:
        """The sentences, streaming. Those with no tag at all get tags, and the others stay as they are."""
        if self.tagger is None:
            yield from sentences
            return
        for chunk in chunks(iter(sentences), _TOKENS_AT_ONCE):
            untagged = [position for position, each in enumerate(chunk) if each.words and not each.is_tagged]
            if untagged:
                labels = self.tagger.tag([chunk[position].words for position in untagged])
                for position, own_labels in zip(untagged, labels, strict=True):
                    chunk[position] = chunk[position].with_tags(own_labels)
            yield from chunk

    def added_to(self, model: StoredModel) -> StoredModel:
        """The model with this front end. All of it goes among the tensors, so one atomic write can add it."""
        parts = [] if self.tagger is None else [self.tagger.stored_part()]
        if isinstance(self.segmenter, RuleSegmenter):
            parts.append(StoredPart({"clitics": self.segmenter.clitics}, {}))
        else:
            parts.append(self.segmenter.stored_part())
        if self.parser_needs_no_tags:
            parts.append(StoredPart({"parser_needs_no_tags": True}, {}))
        description, tensors = StoredPart.joined(parts)
        own = prefixed(_PREFIX, tensors)
        own[_DESCRIPTION] = np.frombuffer(json.dumps(description).encode(), np.uint8)
        return model._replace(tensors=model.tensors | own)

    @classmethod
    def of(cls, model: StoredModel | None) -> FrontEnd:
        """The model's own, or else the one that only has rules."""
        if model is None or _DESCRIPTION not in model.tensors:
            return cls()
        description = json.loads(model.tensors[_DESCRIPTION].tobytes())
        tensors = under_prefix(_PREFIX, model.tensors)
        segmenter = LearnedSegmenter.from_stored(description, tensors) or RuleSegmenter(description["clitics"])
        return cls(segmenter, WordTagger.from_stored(description, tensors), "parser_needs_no_tags" in description)


def segmenter_of(sentences: Sequence[WrittenSentence], seed: int) -> LearnedSegmenter | RuleSegmenter:
    """One that splits text as these sentences are split."""
    if paragraphs := gold_paragraphs(sentences):
        return LearnedSegmenter.train(paragraphs, seed)
    return RuleSegmenter(clitics_among({token.form for sentence in sentences for token in sentence.tokens}))


def front_end_tensors(model: StoredModel | None) -> NamedArrays:
    """All that the model stores of its front end."""
    return {name: each for name, each in (model.tensors if model else {}).items() if name.startswith(_PREFIX)}
