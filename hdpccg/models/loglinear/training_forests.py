"""A treebank made ready for training: its grammar, its supertagger, and its forests in batches.

A training forest is what the parser would propose for the sentence, with the gold derivation added if pruning lost it.
The supertagger's scores come from a jackknife, so that they are as unreliable as they will be on new text.

All this takes longer than learning the weights does, so it goes into a `DiskCache`. The taggers are trained only if
something is missing from it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from hashlib import sha256
from threading import Lock
from typing import NamedTuple

import numpy as np

from hdpccg.arrays import Floats, Ints, NamedArrays
from hdpccg.corpus.sentence import Sentence
from hdpccg.disk_cache import DiskCache
from hdpccg.forest.beam import Beam
from hdpccg.forest.forest import Forest
from hdpccg.forest.productions import Kind
from hdpccg.models.loglinear.candidates import SupertagFilter, candidate_forest, with_leaf_scores
from hdpccg.models.loglinear.model import SUPERTAGGER_NAME
from hdpccg.models.loglinear.settings import LogLinearSettings, TaggerName
from hdpccg.supervised.adapter import Formalism
from hdpccg.supervised.decoding import batches_within
from hdpccg.supervised.grammar import TreebankGrammar, productions_of
from hdpccg.supervised.settings import Attempt
from hdpccg.tagger.attributes import AttributeExtractor, TokenAttributes
from hdpccg.tagger.maxent import TEMPLATES, JackknifedTagger, Tagger, label_classes

_BATCH_EDGES = 1 << 20  # enough to hide Python's overhead for each level, and few enough to share among threads


class TrainingBatch(NamedTuple):
    """Sentences of similar length, with what is needed to make their two terms of the objective."""

    tokens: TokenAttributes
    gold: Forest
    """The correct derivations."""
    make_candidates: Callable[[], Forest]
    """Gives those and their rivals. Only the process that trains on the batch calls it."""
    rules: Ints | None
    """The rule of each production; None for a coarse treebank."""
    rule_scores: Floats
    """Of each production: the part of its score that is not learned."""


class TrainingForests:
    """Making one reads off the `grammar` and trains the `supertagger`.

    Args:
        sentences: each with a whole derivation.
        formalism: their adapter.
        extractor: for the supertagger and the features.
        beam: that prunes the forests.
        settings: of which the supertagger's, `search.beta` and the seed are used.
        cache: for the supertagger and the forests.
    """

    def __init__(
        self,
        sentences: Sequence[Sentence],
        formalism: Formalism,
        extractor: AttributeExtractor,
        beam: Beam,
        settings: LogLinearSettings,
        cache: DiskCache,
    ) -> None:
        self._sentences = [sentence.tokens for sentence in sentences]
        self._trees = [productions_of(each.derivation, formalism) for each in sentences if each.derivation]
        self._extractor = extractor
        self._attempt = Attempt(beam, widening=1, is_last=False)
        self._tagging = settings.supertagger
        self._seed = settings.seed
        self.grammar = TreebankGrammar.read_off(self._trees)
        self.filter = SupertagFilter(self._tagging.n, self._tagging.epsilon, settings.search.beta)
        self._classes = label_classes(list(map(formalism.entry_classes, self.grammar.entries)))
        self._templates = TEMPLATES[self._tagging.model]
        if self._tagging.model is TaggerName.context:
            self._templates += extractor.more_templates

        inputs = self._data_hash(), self.grammar.productions, self._tagging, self.filter, beam, self._seed
        self._cache = cache.keyed_by(*inputs, code=[__name__, type(extractor).__module__, type(formalism).__module__])
        self._jackknife: JackknifedTagger | None = None
        self._jackknife_lock = Lock()
        tensors = self._cache.get(SUPERTAGGER_NAME, lambda: self._taggers().whole.stored_part(SUPERTAGGER_NAME).tensors)
        self.supertagger = Tagger.from_tensors(SUPERTAGGER_NAME, self._templates, tensors)

    def batches(self, rules: Ints | None, rule_scores: Floats, growth: float = 1.0) -> list[TrainingBatch]:
        """The whole treebank in batches. `growth` is by how much the caller will multiply the edges."""
        lengths = np.array(list(map(len, self._sentences)))
        batches = []
        for sentences in batches_within(lengths, self._attempt.beam.edges_per_word, _BATCH_EDGES / growth):
            tokens = self._extractor.extract([self._sentences[position] for position in sentences])
            name = f"{sentences[0]}-{len(sentences)}"
            gold = self._cached(f"gold-{name}", partial(self._gold_forest, tokens, sentences))
            make = partial(self._cached, f"all-{name}", partial(self._whole_forest, tokens, sentences, gold))
            batches.append(TrainingBatch(tokens, gold, make, rules, rule_scores))
        return batches

    def _data_hash(self) -> str:
        description, tensors = self._extractor.stored_part()
        digest = sha256(repr((self._sentences, description)).encode(errors="surrogatepass"))
        for tensor in tensors.values():
            digest.update(tensor.tobytes())
        for tree in self._trees:
            digest.update(np.array([self.grammar.production_numbers[each] for each in tree]).tobytes())
        return digest.hexdigest()

    def _cached(self, name: str, make: Callable[[], Forest]) -> Forest:
        def as_arrays() -> NamedArrays:
            return vars(make())

        return Forest(**self._cache.get(name, as_arrays))

    def _taggers(self) -> JackknifedTagger:
        """Trained on first use. Forests are built on several threads, of which only one must do that."""
        with self._jackknife_lock:
            if self._jackknife is None:
                self._jackknife = JackknifedTagger.train(
                    tokens=self._extractor.extract(self._sentences),
                    labels=self._gold_entries(np.arange(len(self._trees))),
                    classes=self._classes,
                    templates=self._templates,
                    epochs=self._tagging.epochs,
                    seed=self._seed,
                    folds=self._tagging.folds,
                )
            return self._jackknife

    def _gold_entries(self, sentences: Ints) -> Ints:
        productions = (production for position in sentences for production in self._trees[position])
        return np.array([self.grammar.entry_numbers[each.left] for each in productions if each.kind is Kind.LEXICAL])

    def _gold_forest(self, tokens: TokenAttributes, sentences: Ints) -> Forest:
        gold = self.grammar.forest_of(self._trees[position] for position in sentences)
        return with_leaf_scores(gold, self.grammar, self._taggers().held_out_log_probabilities(tokens, sentences))

    def _whole_forest(self, tokens: TokenAttributes, sentences: Ints, gold: Forest) -> Forest:
        scores = self._taggers().held_out_log_probabilities(tokens, sentences)
        allowed = self.filter.allowed(scores, widening=1)
        allowed[np.arange(len(scores)), self._gold_entries(sentences)] = True
        return candidate_forest(self.grammar, scores, allowed, tokens.bounds, self._attempt).including(gold)
