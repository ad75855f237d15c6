"""The forests that a transfer model's network proposes, with its scores."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import torch

from hdpccg.corpus.sentence import BLANK, Tokens
from hdpccg.models.neural.model import NeuralModel
from hdpccg.models.neural.search import Search
from hdpccg.neural.batches import NOT_GIVEN, Examples
from hdpccg.supervised.model import ScoredForest
from hdpccg.supervised.settings import Attempt


class Proposer:
    """It runs on the CPU, and may be shared by threads."""

    def __init__(self, model: NeuralModel) -> None:
        self._model = model
        self._network = model.network(torch.device("cpu")).requires_grad_(False)
        self._search = Search(model, self._network)

    def scored_forest(self, sentences: Sequence[Tokens], attempt: Attempt) -> ScoredForest:
        """For sentences of one token or more."""
        if not self._model.summary.tags:
            sentences = [[(word, BLANK) for word, _ in tokens] for tokens in sentences]
        attributes = self._model.code([list(tokens) for tokens in sentences])
        lengths = np.array(list(map(len, sentences)))
        no_targets = np.full(len(attributes), NOT_GIVEN)
        batch = Examples(attributes, no_targets, no_targets, lengths)[np.arange(len(lengths))]
        return self._search.scored_forest(self._network.predict(batch.attributes, batch.lengths), lengths, attempt)
