"""Orders bags with a trained model, and reads the sentences off the search's chart."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence

from hdpccg.corpus.batching import chunks
from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.corpus.tagging import sampled
from hdpccg.decoding.ordering import Ordering
from hdpccg.errors import check_range
from hdpccg.grammar.categories import parse_category
from hdpccg.grammar.derivations import Derivation
from hdpccg.models.ordering.bags import Word, bag_of, words_of
from hdpccg.models.ordering.grammars import CategorialGrammar
from hdpccg.models.ordering.guesses import Guess
from hdpccg.models.ordering.model import OrderingModel, Solution
from hdpccg.models.ordering.problems import EncodedBag
from hdpccg.models.ordering.settings import MOST_EXPANSIONS, Constraints, Inflect
from hdpccg.runs.threads import in_threads

_TOKENS_AT_ONCE = 10_000
_UNINFLECTED_SHARE = 0.04  # of the words, that must look like bare lemmas for all to be taken as such

log = logging.getLogger(__name__)


class OrderingDecoder:
    """The decoder of the ordering family. `Orderer` is its public face."""

    def __init__(self, model: OrderingModel) -> None:
        self.model = model

    def order(
        self, bags: Sequence[list[Word]], expansions: int | None = None, seconds: float | None = None
    ) -> list[Ordering]:
        """A sentence for each bag, which must have passed `check_bag`. `Orderer.order` explains the budgets."""
        budget = self.model.search.expansions if expansions is None else expansions
        check_range("expansions", budget, 0, MOST_EXPANSIONS)
        check_range("seconds", seconds or 0, 0)

        def order_one(task: tuple[list[Word], list[Guess] | None]) -> Ordering:
            bag, guesses = task
            if not bag:
                return Ordering([], [], [], [], derivation=None, score=0.0, complete=True)
            encoded = self.model.encoder.encode(bag, guesses=guesses)
            return self._read_off(bag, encoded, self.model.solve(encoded, budget, seconds))

        return in_threads(order_one, list(zip(bags, self.model.guesses(bags), strict=True)))

    def order_stream(
        self,
        sentences: Iterator[Sentence],
        constraints: Constraints,
        inflect: Inflect,
        expansions: int | None,
        seconds: float | None,
    ) -> Iterator[Ordering]:
        """Order a file's sentences in constant memory. The settings are those of `hdpccg order`."""
        sample, sentences = sampled(sentences)
        inflects = self._are_lemmas(sample) if inflect is Inflect.auto else inflect is Inflect.all
        total = 0
        joined = 0
        for chunk in chunks(sentences, _TOKENS_AT_ONCE):
            orderings = self.order([bag_of(sentence, constraints, inflects) for sentence in chunk], expansions, seconds)
            total += len(orderings)
            joined += sum(not ordering.complete for ordering in orderings)
            yield from orderings
        log.info(f"Ordered {total:,} sentences; {joined:,} of them were finished by joining phrases greedily.")

    def _are_lemmas(self, sample: Sequence[Sentence]) -> bool:
        """The Surface Realisation task has lemmas where the forms would be, and nothing where the lemmas would."""
        words = [word for sentence in sample for word in words_of(sentence, with_heads=False)]
        if any(word.lemma for word in words):
            return False
        if sum(map(self.model.inflector.would_change, words)) <= _UNINFLECTED_SHARE * len(words):
            return False
        log.info("The words look like lemmas, so they will be inflected; inflect=none would leave them as they are.")
        return True

    def _read_off(self, bag: Sequence[Word], encoded: EncodedBag, solution: Solution) -> Ordering:
        """The derivation's steps are in postorder, so the leaves come in the sentence's order."""
        grammar = self.model.grammar
        unused_copies = list(map(iter, encoded.tokens))
        words: list[str] = []
        tags: list[str] = []
        heads: list[int] = []
        order: list[int] = []
        head_words: list[int] = []  # of the phrases on the stack
        trees: list[Derivation] = []
        for step in solution.steps():
            if step.children == 0:
                leaf = encoded.leaves[step.head_leaf]
                entry = self.model.lexicon.entries[leaf.entry]
                place = next(unused_copies[leaf.token])
                head_words.append(len(words))
                words.append(leaf.form)
                tags.append(bag[place].tag or entry.tag or BLANK)
                heads.append(0)
                order.append(place)
                if entry.category:
                    trees.append(Derivation(parse_category(entry.category), word=leaf.form, tag=tags[-1]))
                continue
            if step.children == 2:
                dependent = head_words.pop(-2 if grammar.rules.head[step.rule] else -1)
                heads[dependent] = head_words[-1] + 1
            if isinstance(grammar, CategorialGrammar):
                trees[-step.children :] = [grammar.node(step.rule, tuple(trees[-step.children :]))]
        return Ordering(words, tags, heads, order, trees[0] if trees else None, solution.score, solution.complete)
