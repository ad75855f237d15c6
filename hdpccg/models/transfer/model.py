"""The joint model: a log-linear parser whose forests also have a CFG label on each span."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from hdpccg.arrays import Ints
from hdpccg.corpus.sentence import BLANK, Phrase, Tokens
from hdpccg.forest.forest import Forest
from hdpccg.models.loglinear.model import LogLinearModel
from hdpccg.models.transfer.binarisation import unbinarised
from hdpccg.models.transfer.joint import with_labels
from hdpccg.models.transfer.labeller import SpanLabeller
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

    family: ClassVar[str] = "transfer"
    growth: ClassVar[float] = 3.0  # about how many joint edges a target edge becomes
    extractor_class: ClassVar[type[AttributeExtractor]] = ExtractorWithRoles

    def candidates(self, tokens: TokenAttributes, attempt: Attempt) -> Forest:
        return with_labels(super().candidates(tokens, attempt), self.labeller.labels(tokens))

    def scored_forest(self, sentences: Sequence[Tokens], attempt: Attempt) -> ScoredForest:
        return super().scored_forest(self.pos_tagger.tagged(sentences) if self.pos_tagger else sentences, attempt)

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
        return StoredPart.joined(parts)

    @classmethod
    def stored_fields(cls, stored: StoredModel) -> dict[str, Any]:
        return super().stored_fields(stored) | {
            "labeller": SpanLabeller.from_stored(stored.description, stored.tensors),
            "pos_tagger": PosTagger.from_stored(stored.description, stored.tensors),
        }
