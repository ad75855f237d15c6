"""Turns a bag into the search's arrays, whose columns `tables.py` names."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hdpccg.arrays import Ints
from hdpccg.corpus.shapes import shape
from hdpccg.models.ordering.bags import Word, is_full_tree
from hdpccg.models.ordering.canonical import canonical_order
from hdpccg.models.ordering.grammars import Grammar, MakeEdge
from hdpccg.models.ordering.guesses import Guess
from hdpccg.models.ordering.hashing import text_hash
from hdpccg.models.ordering.inflection import Inflector
from hdpccg.models.ordering.lexicon import Lexicon
from hdpccg.models.ordering.tables import FREE, LEAF_GOLD, ROOT, Problem
from hdpccg.models.ordering.templates import MOST_COARSE_TAGS

_FIELD_BITS = 62  # of an integer, which leaves the sign alone
_LOWEST_RANK = 3  # among a token's leaves; features do not tell the later ones apart
_label_hash = lru_cache(maxsize=1 << 12)(text_hash)
_NO_GUESS = Guess("")


class GoldSentence(NamedTuple):
    """What training knows of a bag."""

    leaves: Sequence[tuple[str, int]]
    """The form and entry of each word."""
    derive: Callable[[Sequence[int], MakeEdge], None]
    """Makes the gold edges over the numbers of those leaves."""


class Leaf(NamedTuple):
    """What a row of `Problem.leaves` stands for."""

    form: str
    entry: int
    token: int


class EncodedBag(NamedTuple):
    """A bag's `Problem`, and what is needed to read a sentence back from it."""

    problem: Problem
    leaves: list[Leaf]
    tokens: list[list[int]]
    """The places in the bag of each token's copies."""
    is_tree: bool
    """Whether every word has a head, so that only the order is open."""


class _Attributes(NamedTuple):
    """The columns of a leaf that depend only on its form and entry. Texts are known by their hashes."""

    word: int
    pos: int
    coarse: int
    case: int
    initial: int
    category: int
    symbol: int
    spelling: int
    cluster: int

    def feature_columns(self, guess: Guess, rank: int) -> tuple[int, ...]:
        label = _label_hash(guess.label)
        own = self.word, self.pos, self.coarse, self.case, self.initial
        return *own, label, self.category, rank, self.spelling, self.cluster, *guess[1:]


class BagEncoder:
    """Encodes bags for one lexicon and grammar."""

    def __init__(self, lexicon: Lexicon, inflector: Inflector, grammar: Grammar, clusters: Mapping[str, int]) -> None:
        self._clusters = clusters
        self._lexicon = lexicon
        self._inflector = inflector
        self._grammar = grammar
        self._coarse_tags = sorted({entry.tag for entry in lexicon.entries})
        self._attributes = lru_cache(maxsize=1 << 17)(self._find_attributes)

    def encode(
        self, bag: Sequence[Word], gold: GoldSentence | None = None, guesses: Sequence[Guess] | None = None
    ) -> EncodedBag:
        """The bag must have passed `check_bag`.

        In training, `gold` adds the right leaves and marks the right edges. A full tree may come with `guesses`.
        """
        tokens = _copies(bag)
        is_tree = is_full_tree(bag)
        guesses = guesses or [Guess(word.label) if word.label and is_tree else _NO_GUESS for word in bag]
        gold_leaves = gold.leaves if gold else ()
        # Leaves and edges that say the same are one gold edge, whichever copy of a word they use.
        gold_numbers = {key: number for number, key in enumerate(dict.fromkeys(gold_leaves), 1)}

        leaves = [Leaf("", 0, 0)]
        leaf_rows = [(0,) * (LEAF_GOLD + 1)]
        for token, places in enumerate(tokens):
            word = bag[places[0]]
            right_options = [gold_leaves[place] for place in places] if gold else []
            for rank, (form, entry) in enumerate(dict.fromkeys(self._options(word) + right_options)):
                attributes = self._attributes(form, entry, word.form is not None)
                features = attributes.feature_columns(guesses[places[0]], min(rank, _LOWEST_RANK))
                leaf_rows.append((*features, token, attributes.symbol, gold_numbers.get((form, entry), 0)))
                leaves.append(Leaf(form, entry, token))

        counters = _pack_counters(list(map(len, tokens)))
        token_rows = [
            (*links, len(places), *counter)
            for links, places, counter in zip(_links(bag, tokens), tokens, counters.places, strict=True)
        ]
        problem = Problem(
            leaves=np.array(leaf_rows),
            tokens=np.array(token_rows),
            full=np.array(counters.full),
            guards=np.array(counters.guards),
            words=len(bag),
            gold=_gold_actions(gold, gold_numbers),
            is_labelled=any(word.head and guess != _NO_GUESS for word, guess in zip(bag, guesses, strict=True)),
        )
        return EncodedBag(problem, leaves, tokens, is_tree)

    def attributes(self, leaves: Sequence[tuple[str, int]]) -> Ints:
        """Of written words with their entries: the columns of `Problem.leaves` that features read."""
        return np.array([self._attributes(form, entry, True).feature_columns(_NO_GUESS, 0) for form, entry in leaves])

    def _options(self, word: Word) -> list[tuple[str, int]]:
        """The forms and entries that a word may have, likeliest first."""
        forms = [word.form] if word.form else self._inflector.forms(word)
        return [(form, entry) for form in forms for entry in self._lexicon.options(form, word.tag, word.fine_tag)]

    def _find_attributes(self, form: str, entry_number: int, is_written: bool) -> _Attributes:
        """A lemma's case does not say where it stands in a sentence, as a written word's may."""
        entry = self._lexicon.entries[entry_number]
        return _Attributes(
            word=text_hash(self._lexicon.name(form if is_written else form.lower())),
            pos=text_hash(entry.fine_tag or entry.tag or entry.category),
            coarse=1 + self._coarse_tags.index(entry.tag) % MOST_COARSE_TAGS,
            case=text_hash(shape(form)[:2] if is_written else ""),
            initial=text_hash(form[0].lower()),
            category=text_hash(entry.category),
            symbol=self._grammar.symbol(entry),
            spelling=text_hash(form.lower()),
            cluster=text_hash(str(self._clusters.get(form.lower(), shape(form)[:2]))),
        )


def _copies(bag: Sequence[Word]) -> list[list[int]]:
    """The places of each token's copies.

    A word that another's constraint names, or that is in a chunk, stands alone.
    """
    named = {word.head for word in bag} | {word.follows for word in bag}
    copies: dict[Word | int, list[int]] = {}
    for place in canonical_order(bag):
        stands_alone = place + 1 in named or bag[place].follows
        copies.setdefault(place if stands_alone else bag[place], []).append(place)
    return list(copies.values())


def _links(bag: Sequence[Word], tokens: list[list[int]]) -> list[tuple[int, int, int, bool]]:
    """Each token's GOVERNOR, DEPENDENTS, NEXT and IS_FOLLOWER. Words count from 1 here, as in their constraints."""
    token_of = {place + 1: token for token, places in enumerate(tokens) for place in places}
    token_of[0] = ROOT
    next_tokens = {word.follows: token_of[number] for number, word in enumerate(bag, 1) if word.follows}
    dependents = Counter(word.head for word in bag)
    rows = []
    for place, *_ in tokens:
        word = bag[place]
        governor = FREE if word.head is None else token_of[word.head]
        is_follower = word.follows is not None
        rows.append((governor, dependents[place + 1], next_tokens.get(place + 1, FREE), is_follower))
    return rows


def _gold_actions(gold: GoldSentence | None, leaf_numbers: dict[tuple[str, int], int]) -> Ints:
    """`Problem.gold`. Row 0 and those of the leaves have no action."""
    first_edge = len(leaf_numbers) + 1
    edge_numbers: dict[tuple[int, int, int], int] = {}

    def make_edge(left: int, right: int, rule: int) -> int:
        return edge_numbers.setdefault((left, right, rule), first_edge + len(edge_numbers))

    if gold is not None:
        gold.derive([leaf_numbers[key] for key in gold.leaves], make_edge)
    return np.array([(0, 0, 0)] * first_edge + list(edge_numbers))


class _Counters(NamedTuple):
    full: list[int]
    guards: list[int]
    places: list[tuple[int, int]]
    """Each token's FIELD and UNIT."""


def _pack_counters(copies: Sequence[int]) -> _Counters:
    """Give each token a counter just wide enough for its copies, with a guard bit above it."""
    counters = _Counters(full=[0], guards=[0], places=[])
    used_bits = 0
    for count in copies:
        width = count.bit_length()
        if used_bits + width + 1 > _FIELD_BITS:
            counters.full.append(0)
            counters.guards.append(0)
            used_bits = 0
        counters.places.append((len(counters.full) - 1, 1 << used_bits))
        counters.full[-1] |= count << used_bits
        counters.guards[-1] |= 1 << (used_bits + width)
        used_bits += width + 1
    return counters
