"""From token sequences to the grammar that training starts with.

`overgenerate` gives each token type all the categories that it might have, and derives every rule that they allow.
After one pass over the corpus, `prune` drops what no complete parse used, which makes every later pass quicker.
"""

from __future__ import annotations

import logging
from collections.abc import Sequence
from functools import lru_cache
from itertools import compress
from math import inf
from typing import NamedTuple, cast

import numpy as np
import torch

from hdpccg.arrays import Bools, Floats
from hdpccg.chart.grammar import Grammar
from hdpccg.corpus.packed import Sequences
from hdpccg.corpus.tagsets import NO_SEED
from hdpccg.errors import InputError
from hdpccg.grammar.categories import CONJ, PUNCTUATION, Atom, Category, N, S
from hdpccg.grammar.combinators import Composition, Extensions, derive_rules
from hdpccg.models.induction import harmony, preferences
from hdpccg.models.induction.events import Events
from hdpccg.models.induction.lexicon import PREDICATES, induce_lexicon, open_inventory
from hdpccg.models.induction.roles.prior import RolePrior
from hdpccg.models.induction.roles.rules import is_last_resort, split_by_role, trimmed
from hdpccg.models.induction.roles.symbols import ON_VERB_PHRASE
from hdpccg.models.induction.seed_lexicon import SeedEntry
from hdpccg.models.induction.settings import GrammarSettings, InductionSettings, LexiconSource

_LEAST_RULE_SHARE = 1e-4  # uses for each word of the text

log = logging.getLogger(__name__)


class InitialGrammar(NamedTuple):
    """A grammar with no learned weights yet."""

    grammar: Grammar
    prior: Events
    """Log potentials that stay fixed in training: -inf outside the lexicon, and else the preferences, if any."""


class _Lexicon(NamedTuple):
    """The categories that each token type may take."""

    categories: list[Category]
    is_allowed: Bools
    """[type, category]"""
    is_pinned: Bools
    """[type]: whether the user chose its categories, which then have no prices."""

    def limited(self, potentials: Floats) -> Floats:
        """The potentials [type, category] of what is allowed, and -inf elsewhere."""
        return np.where(self.is_allowed, np.where(self.is_pinned[:, None], 0.0, potentials), -inf)


def overgenerate(sequences: Sequences, settings: InductionSettings, seeds: Sequence[SeedEntry] = ()) -> InitialGrammar:
    """The lexicon with all its rules. Without preferences, every derivation is equally likely under the prior."""
    lexicon = _lexicon(sequences, settings.grammar, seeds)
    grammar = _with_rules(lexicon.categories, *_rule_options(settings.grammar))
    rule_prior = [settings.model.preferences * preferences.rule_preference(rule) for rule in grammar.rules]
    prior = Events(
        lexical=torch.from_numpy(lexicon.limited(_preferences(sequences, lexicon.categories, settings))),
        rule=torch.tensor(rule_prior, dtype=torch.float64),
        root=torch.zeros(len(grammar.roots), dtype=torch.float64),
    )
    return InitialGrammar(grammar, prior)


def overgenerate_roles(
    sequences: Sequences, settings: GrammarSettings, prior: RolePrior, seeds: Sequence[SeedEntry] = ()
) -> InitialGrammar:
    """The same lexicon and rules, split by role."""
    lexicon = _lexicon(sequences, settings, seeds)
    grammar = _split_by_role(tuple(lexicon.categories), *_rule_options(settings))
    if not grammar.lexical_categories:
        raise InputError("no sentence has a derivation: the seed lexicon leaves no way to build S or N")
    potentials = lexicon.limited(prior.of_categories(lexicon.categories))
    return InitialGrammar(grammar, prior.of_grammar(grammar, lexicon.categories, potentials))


def _rule_options(settings: GrammarSettings) -> tuple[Composition, Extensions, bool]:
    extensions = Extensions(settings.second_order, settings.type_raising, settings.punctuation)
    return cast(Composition, settings.composition.value), extensions, settings.complex_roots


def _with_rules(
    categories: Sequence[Category], composition: Composition, extensions: Extensions, complex_roots: bool
) -> Grammar:
    predicates = sorted(PREDICATES, key=str, reverse=True) if complex_roots else []
    return Grammar(categories, derive_rules(categories, composition, extensions), roots=(S, *predicates, N))


@lru_cache(maxsize=4)  # an open lexicon is the same for every text, and takes as long to split as a small one to learn
def _split_by_role(
    categories: tuple[Category, ...], composition: Composition, extensions: Extensions, complex_roots: bool
) -> Grammar:
    return split_by_role(_with_rules(categories, composition, extensions, complex_roots))


def prune(initial: InitialGrammar, counts: Events) -> tuple[InitialGrammar, Events]:
    """Drop the lexical categories and rules that have no count, from the grammar, its prior and the counts."""
    grammar = initial.grammar
    categories = list(compress(grammar.lexical_categories, (counts.lexical.sum(0) > 0).tolist()))
    rules = list(compress(grammar.rules, (counts.rule > 0).tolist()))
    return _narrowed(initial, counts, type(grammar)(categories, rules, grammar.roots))


def prune_rare(initial: InitialGrammar, counts: Events) -> tuple[InitialGrammar, Events]:
    """Drop the rules of a role grammar that the text hardly uses. That is over half of them, and of the time."""
    grammar = initial.grammar
    least_count = _LEAST_RULE_SHARE * float(counts.lexical.sum())
    is_common = (counts.rule >= least_count).tolist()
    rules = [rule for rule, keep in zip(grammar.rules, is_common, strict=True) if keep or is_last_resort(rule)]
    return _narrowed(initial, counts, trimmed(grammar.lexical_categories, rules, grammar.roots))


def _narrowed(initial: InitialGrammar, counts: Events, grammar: Grammar) -> tuple[InitialGrammar, Events]:
    """To a grammar that has some of the categories and rules, in the same order."""
    categories = set(grammar.lexical_categories)
    rules = set(grammar.rules)
    kept_categories = [number for number, each in enumerate(initial.grammar.lexical_categories) if each in categories]
    kept_rules = [number for number, each in enumerate(initial.grammar.rules) if each in rules]

    def kept(events: Events) -> Events:
        return Events(events.lexical[:, kept_categories], events.rule[kept_rules], events.root)

    return InitialGrammar(grammar, kept(initial.prior)), kept(counts)


def neighbours(sequences: Sequences) -> set[tuple[int, int]]:
    """The tags that stand side by side, across punctuation. A conjunction counts only if it opens its sentence."""
    vocabulary = sequences.vocabulary
    is_conjunction = vocabulary.is_conjunction
    seen = np.zeros((len(vocabulary.tags), len(vocabulary.tags)), bool)
    for types, lengths, _ in sequences.chunks():
        is_word = vocabulary.is_word[types]
        tags = vocabulary.tag_of[types[is_word]]
        sentence_of_word = np.repeat(np.arange(len(lengths)), lengths)[is_word]
        opens_sentence = np.diff(sentence_of_word, prepend=-1) > 0
        left = tags[:-1]
        right = tags[1:]
        left_counts = opens_sentence[:-1] | ~is_conjunction[left]
        right_counts = ~opens_sentence[1:] & ~is_conjunction[right]
        counted = left_counts & right_counts
        seen[left[counted], right[counted]] = True
    return {(left, right) for left, right in np.argwhere(seen).tolist()}


def _categories_by_tag(sequences: Sequences, settings: GrammarSettings) -> list[set[Category]]:
    tags = sequences.vocabulary.tags
    tagset = sequences.vocabulary.tagset
    seeds = [None if tagset[tag].seed == NO_SEED else Atom(tagset[tag].seed) for tag in tags]
    if N not in seeds and S not in seeds:
        raise InputError(
            f"the corpus has no noun or verb tag to start from, only {' '.join(tags[:20])}; "
            f"if the tagset is not '{tagset.name}', set data.tagset="
        )
    if settings.lexicon is LexiconSource.open:
        inventory = open_inventory(settings)
        if settings.roles and settings.max_arity > 1:
            inventory |= set(ON_VERB_PHRASE)
        lexicon = [inventory | {CONJ} if seed == CONJ else inventory for seed in seeds]
    else:
        lexicon = list(induce_lexicon(dict(enumerate(seeds)), neighbours(sequences), settings).values())
    return [{PUNCTUATION} if tagset.is_punctuation(tag) else own for tag, own in zip(tags, lexicon, strict=True)]


def _preferences(sequences: Sequences, categories: list[Category], settings: InductionSettings) -> Floats:
    """[type, category]: the log potentials of a grammar without roles."""
    vocabulary = sequences.vocabulary
    strengths = settings.model
    content_heads = settings.conventions(vocabulary.tagset).content_heads
    order = harmony.basic_order(sequences) if strengths.harmony else harmony.BasicOrder(0.0, 0.0)

    def potential(word_class: str, category: Category) -> float:
        for_shape = preferences.class_preference(word_class, category, content_heads)
        for_direction = harmony.preference(word_class, category, order, content_heads)
        return strengths.preferences * for_shape + strengths.harmony * for_direction

    tag_classes = vocabulary.word_classes[: len(vocabulary.tags)]
    by_tag = [[potential(word_class, category) for category in categories] for word_class in tag_classes]
    return np.array(by_tag, np.float64)[vocabulary.tag_of]


def _lexicon(sequences: Sequences, settings: GrammarSettings, seeds: Sequence[SeedEntry]) -> _Lexicon:
    """With the user's seed lexicon applied. Words override their tags, and within either a ban overrides a pin."""
    vocabulary = sequences.vocabulary
    by_tag = _categories_by_tag(sequences, settings)
    candidates = sorted(set().union(*by_tag, *(entry.categories for entry in seeds)), key=str)
    is_allowed = np.array([[category in own for category in candidates] for own in by_tag])[vocabulary.tag_of]
    is_pinned = np.zeros(len(vocabulary), bool)
    for entry in sorted(seeds, key=lambda entry: (entry.word is not None, not entry.pins)):
        types = entry.types(vocabulary)
        if not types:
            log.warning("%s: the model has no tag %s, so this line has no effect", entry.place, entry.tag)
        alike = [other for other in seeds if other.subject_and_action == entry.subject_and_action]
        is_named = np.array([any(category in other.categories for other in alike) for category in candidates])
        is_allowed[types] = is_named if entry.pins else is_allowed[types] & ~is_named
        is_pinned[types] |= entry.pins
    used = np.flatnonzero(is_allowed.any(0))
    if not len(used):
        raise InputError("the seed lexicon forbids every category")
    return _Lexicon([candidates[column] for column in used], is_allowed[:, used], is_pinned)
