"""The forests that a transfer model's network proposes, with its scores."""

from __future__ import annotations

from collections.abc import Sequence

import torch

from hdpccg.corpus.sentence import BLANK, Tokens
from hdpccg.models.neural.model import NeuralModel
from hdpccg.models.neural.search import Search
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
        batch = self._model.batch([list(tokens) for tokens in sentences])  # without any features
        predicted = self._network.predict(batch.attributes, batch.lengths)
        return self._search.scored_forest(predicted, batch.lengths.numpy(), attempt)
