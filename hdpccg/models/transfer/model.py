"""The joint model: a log-linear parser whose forests also have a CFG label on each span."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from hdpccg.arrays import Ints
from hdpccg.corpus.sentence import BLANK, MAX_WORDS, Phrase, Tokens
from hdpccg.forest.forest import Forest
from hdpccg.models.loglinear.candidates import with_leaf_scores
from hdpccg.models.loglinear.model import LogLinearModel
from hdpccg.models.neural.model import NeuralModel
from hdpccg.models.transfer.binarisation import unbinarised
from hdpccg.models.transfer.joint import with_labels, with_labels_and_originals
from hdpccg.models.transfer.labeller import SpanLabeller
from hdpccg.models.transfer.proposals import Proposer
from hdpccg.models.transfer.roles import ExtractorWithRoles
from hdpccg.runs.model_files import StoredModel, StoredPart
from hdpccg.supervised.model import ScoredForest
from hdpccg.supervised.settings import Attempt
from hdpccg.tagger.attributes import AttributeExtractor, TokenAttributes
from hdpccg.tagger.parts_of_speech import PosTagger


@dataclass
class TransferModel(LogLinearModel):
    """Its best derivation is the best pair of a target tree and a labelling, so a parse has both trees."""

    labeller: SpanLabeller
    pos_tagger: PosTagger | None
    """Gives the coarse treebank's tags, if the target trees lacked them."""
    network: NeuralModel | None = None
    """If there is one, it proposes the forests, and its scores are added to the log-linear ones."""
    network_weight: float = 0.0

    family: ClassVar[str] = "transfer"
    growth: ClassVar[float] = 3.0  # about how many joint edges a target edge becomes
    extractor_class: ClassVar[type[AttributeExtractor]] = ExtractorWithRoles

    def candidates(self, tokens: TokenAttributes, attempt: Attempt) -> Forest:
        return with_labels(super().candidates(tokens, attempt), self.labeller.labels(tokens))

    def scored_forest(self, sentences: Sequence[Tokens], attempt: Attempt) -> ScoredForest:
        tagged = self.pos_tagger.tagged(sentences) if self.pos_tagger else sentences
        if self.network is None or max(map(len, sentences)) > MAX_WORDS:
            return super().scored_forest(tagged, attempt)
        tokens = self.extractor.extract(tagged)
        proposed = self._proposer.scored_forest(sentences, attempt)
        forest = with_leaf_scores(proposed.forest, self.grammar, self.supertagger.log_probabilities(tokens))
        joint, originals = with_labels_and_originals(forest, self.labeller.labels(tokens))
        of_network = (self.network_weight * proposed.scores).astype(np.float32)
        return ScoredForest(joint, self.edge_scores(joint, tokens) + of_network[originals])

    @cached_property
    def _proposer(self) -> Proposer:
        assert self.network is not None, "only then is it asked for"
        return Proposer(self.network)

    def phrases(self, spans: Ints, tokens: Tokens) -> list[Phrase]:
        named = [(start, stop, self.labeller.grammar.symbols[label]) for start, stop, label in spans.tolist()]
        return unbinarised(named, [tag != BLANK for _, tag in tokens])

    def value_names(self) -> dict[str, Sequence[str]]:
        return super().value_names() | {"CFG": self.labeller.grammar.symbols}

    def tables(self) -> dict[str, list[list[str]]]:
        templates = enumerate(self.features.templates)
        joint = [at for at, template in templates if template.uses("CFG") and template.uses("RULE", "SYM", "LE")]
        return {"Heaviest joint features": self.heaviest_features(joint)} | super().tables()

    def stored_part(self) -> StoredPart:
        parts = [super().stored_part(), self.labeller.stored_part()]
        if self.pos_tagger is not None:
            parts.append(self.pos_tagger.stored_part())
        if self.network is not None:
            parts += self.network.stored_part(), StoredPart({"network_weight": self.network_weight}, {})
        return StoredPart.joined(parts)

    @classmethod
    def stored_fields(cls, stored: StoredModel) -> dict[str, Any]:
        return super().stored_fields(stored) | {
            "labeller": SpanLabeller.from_stored(stored.description, stored.tensors),
            "pos_tagger": PosTagger.from_stored(stored.description, stored.tensors),
            "network": NeuralModel.from_stored(stored) if "network_weight" in stored.description else None,
            "network_weight": stored.description.get("network_weight", 0.0),
        }
