"""A treebank made ready for training: its grammar, its supertagger, and its forests in batches."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from functools import cache, partial
from hashlib import sha256
from threading import Lock
from typing import NamedTuple

import numpy as np

from hdpccg.corpus.documents import Tokens
from hdpccg.corpus.sentence import Sentence
from hdpccg.forest.compiled import Floats, Ints
from hdpccg.forest.forest import Forest
from hdpccg.forest.productions import Kind
from hdpccg.loglinear.proposals import Filter, proposed, with_leaf_scores
from hdpccg.loglinear.settings import SupertaggerSettings, TaggerName
from hdpccg.loglinear.shelf import Shelf
from hdpccg.loglinear.tagger import TEMPLATES, Tagger, label_classes
from hdpccg.loglinear.words import Text, Words
from hdpccg.supervised.adapter import Formalism
from hdpccg.supervised.decoding import batches_within
from hdpccg.supervised.grammar import TreebankGrammar, productions_of
from hdpccg.supervised.settings import Attempt

_BATCH_EDGES = 1 << 20


class Batch(NamedTuple):
    text: Text
    gold: Forest
    """The correct derivations."""
    all: Callable[[], Forest]
    """Those and their rivals. Only the process that trains on the batch asks for them."""
    rules: Ints | None
    rule_scores: Floats
    """Of each production: the part of its score that is not learned."""


def tokens_of(sentences: Sequence[Sentence]) -> list[Tokens]:
    return [list(zip(sentence.words, sentence.tags, strict=True)) for sentence in sentences]


def entries_by_word(sentences: Sequence[Sentence]) -> dict[str, Counter[str]]:
    counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for sentence in sentences:
        for leaf in sentence.derivation.leaves() if sentence.derivation else ():
            counts[leaf.word.lower()][str(leaf.category)] += 1
    return counts


class TrainingForests:
    def __init__(
        self,
        sentences: Sequence[Sentence],
        formalism: Formalism,
        words: Words,
        tagging: SupertaggerSettings,
        beta: float,
        attempt: Attempt,
        seed: int,
        shelf: Shelf,
    ) -> None:
        self._tokens, self._words, self._tagging, self._seed = tokens_of(sentences), words, tagging, seed
        self._trees = [productions_of(each.derivation, formalism) for each in sentences if each.derivation]
        self.grammar = TreebankGrammar.read_off(self._trees)
        self.filter, self._attempt = Filter(tagging.n, tagging.epsilon, beta), attempt._replace(is_last=False)
        self._classes = label_classes(list(map(formalism.entry_classes, self.grammar.entries)))
        self._templates = TEMPLATES[tagging.model] + words.more_templates * (tagging.model is TaggerName.context)
        description, tensors = words.stored()
        digest = sha256(repr((self._tokens, description)).encode(errors="surrogatepass"))
        for tensor in tensors.values():
            digest.update(tensor.tobytes())
        for tree in self._trees:
            digest.update(np.array([self.grammar.production_numbers[each] for each in tree]).tobytes())
        self._shelf = shelf.section(digest.hexdigest(), self.grammar.productions, tagging, beta, attempt, seed)
        self._taggers, self._lock = cache(self._train_taggers), Lock()
        name = "tagger"
        tensors = self._shelf.get(name, lambda: self._taggers()[0].stored(name)[1])
        self.tagger = Tagger.of_tensors(name, self._templates, tensors)

    def _entries(self, sentences: Ints) -> Ints:
        numbers, trees = self.grammar.entry_numbers, map(self._trees.__getitem__, sentences)
        return np.array([numbers[each.left] for tree in trees for each in tree if each.kind is Kind.LEXICAL])

    def _train_taggers(self) -> tuple[Tagger, Callable[[Text, Ints], Floats]]:
        tagging, entries = self._tagging, self._entries(np.arange(len(self._trees)))
        text, templates = self._words.text(self._tokens), self._templates
        return Tagger.train(text, entries, self._classes, templates, tagging.epochs, tagging.folds, self._seed)

    def batches(self, rules: Ints | None, rule_scores: Floats, growth: float = 1.0) -> list[Batch]:
        """`growth` is by how much the caller will multiply the edges."""
        lengths, batches = np.array(list(map(len, self._tokens))), []
        for sentences in batches_within(lengths, self._attempt.beam.edges_per_word, _BATCH_EDGES / growth):
            text = self._words.text([self._tokens[number] for number in sentences])
            name = f"{sentences[0]}-{len(sentences)}"
            gold = Forest(**self._shelf.get(f"gold-{name}", partial(self._gold, text, sentences)))
            make = partial(self._shelf.get, f"all-{name}", partial(self._all, text, sentences, gold))
            batches.append(Batch(text, gold, partial(lambda make: Forest(**make()), make), rules, rule_scores))
        return batches

    def _scores(self, text: Text, sentences: Ints) -> Floats:
        with self._lock:
            held_out = self._taggers()[1]
        return held_out(text, sentences)

    def _gold(self, text: Text, sentences: Ints) -> dict[str, np.ndarray]:
        gold = self.grammar.forest_of(self._trees[number] for number in sentences)
        return vars(with_leaf_scores(gold, self.grammar, self._scores(text, sentences)))

    def _all(self, text: Text, sentences: Ints, gold: Forest) -> dict[str, np.ndarray]:
        scores = self._scores(text, sentences)
        allowed = self.filter.allowed(scores, 1)
        allowed[np.arange(len(scores)), self._entries(sentences)] = True
        return vars(proposed(self.grammar, scores, allowed, text.bounds, self._attempt).including(gold))
