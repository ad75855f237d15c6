"""Tags words with parts of speech, for text that has none or another tagset's."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from hdpccg.arrays import NamedArrays
from hdpccg.corpus.sentence import Tokens
from hdpccg.runs.model_files import StoredPart
from hdpccg.tagger.attributes import AttributeExtractor
from hdpccg.tagger.maxent import TEMPLATES, Tagger, label_classes

_STORED_NAME = "pos_tagger"
_EPOCHS = 5
_TEMPLATES = [template for template in TEMPLATES["context"] if "tag" not in template]


@dataclass
class PosTagger:
    """The maximum-entropy tagger, with tags as its labels.

    >>> text = [[("the", "DT"), ("dog", "NN"), ("barks", "VBZ")], [("a", "DT"), ("cat", "NN"), ("purrs", "VBZ")]]
    >>> PosTagger.train(text * 5, seed=0).tagged([[("a", "_"), ("dog", "_")]])
    [[('a', 'DT'), ('dog', 'NN')]]
    """

    extractor: AttributeExtractor
    tagger: Tagger
    tags: list[str]
    """The name of each label."""

    @classmethod
    def train(cls, sentences: Sequence[Tokens], seed: int) -> PosTagger:
        """Learn from tagged sentences."""
        tags_by_word: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for word, tag in chain.from_iterable(sentences):
            tags_by_word[word.lower()][tag] += 1
        extractor = AttributeExtractor.of(sentences, tags_by_word, tagged=False)
        tags, labels = np.unique([tag for tokens in sentences for _, tag in tokens], return_inverse=True)
        # In most tagsets, related tags begin alike.
        classes = label_classes([(tag[:1], tag[:2]) for tag in tags])
        tagger = Tagger.train(extractor.extract(sentences), labels, classes, _TEMPLATES, _EPOCHS, seed)
        return cls(extractor, tagger, tags.tolist())

    def tagged(self, sentences: Sequence[Tokens]) -> list[Tokens]:
        """The sentences with each word's likeliest tag in place of the one that it had."""
        scores = self.tagger.log_probabilities(self.extractor.extract(sentences))
        best = iter(scores.argmax(1).tolist())
        return [[(word, self.tags[next(best)]) for word, _ in tokens] for tokens in sentences]

    def stored_part(self) -> StoredPart:
        """What a model stores of it."""
        part = self.tagger.stored_part(_STORED_NAME)
        part.description[_STORED_NAME] |= {"tags": self.tags, "words": self.extractor.own_fields()}
        return part

    @classmethod
    def from_stored(cls, description: dict[str, Any], tensors: NamedArrays) -> PosTagger | None:
        """The inverse of `stored_part`, or None if the model has no such tagger."""
        about = description.get(_STORED_NAME)
        if about is None:
            return None
        tagger = Tagger.from_stored(_STORED_NAME, description, tensors)
        return cls(AttributeExtractor(**about["words"]), tagger, about["tags"])
