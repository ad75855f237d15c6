"""Tags words with parts of speech, for text that has none or another tagset's."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import chain
from typing import Any

import numpy as np

from hdpccg.corpus.documents import Tokens
from hdpccg.loglinear.tagger import TEMPLATES, Tagger, label_classes
from hdpccg.loglinear.words import Words

_EPOCHS, _NAME = 5, "pos_tagger"
_TEMPLATES = [template for template in TEMPLATES["context"] if "tag" not in template]


@dataclass
class PosTagger:
    words: Words
    tagger: Tagger
    tags: list[str]

    @classmethod
    def train(cls, sentences: Sequence[Tokens], seed: int) -> PosTagger:
        counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for word, tag in chain.from_iterable(sentences):
            counts[word.lower()][tag] += 1
        words = Words.of(sentences, counts, tagged=False)
        tags, labels = np.unique([tag for tokens in sentences for _, tag in tokens], return_inverse=True)
        classes = label_classes([(tag[:1], tag[:2]) for tag in tags])
        return cls(
            words, Tagger.train(words.text(sentences), labels, classes, _TEMPLATES, _EPOCHS, 1, seed)[0], tags.tolist()
        )

    def tagged(self, sentences: Sequence[Tokens]) -> list[Tokens]:
        best = iter(self.tagger.log_probabilities(self.words.text(sentences)).argmax(1).tolist())
        return [[(word, self.tags[next(best)]) for word, _ in tokens] for tokens in sentences]

    def stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        description, tensors = self.tagger.stored(_NAME)
        return {_NAME: description[_NAME] | {"tags": self.tags, "words": asdict(self.words)}}, tensors

    @classmethod
    def from_stored(cls, description: dict[str, Any], tensors: dict[str, Any]) -> PosTagger | None:
        if (about := description.get(_NAME)) is None:
            return None
        return cls(Words(**about["words"]), Tagger.from_stored(_NAME, description, tensors), about["tags"])
