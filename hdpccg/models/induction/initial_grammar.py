"""From token sequences to the grammar that training starts with.

`overgenerate` gives each token type all the categories that it might have, and derives every rule that they allow.
After one pass over the corpus, `prune` drops what no complete parse used, which makes every later pass quicker.
"""

from __future__ import annotations

import logging
from collections.abc import Sequence
from itertools import compress
from math import inf
from typing import NamedTuple, TypeAlias, cast

import numpy as np
import torch

from hdpccg.chart.grammar import Grammar
from hdpccg.corpus.packed import Sequences
from hdpccg.corpus.tagsets import NO_SEED
from hdpccg.corpus.vocabulary import Vocabulary
from hdpccg.errors import InputError
from hdpccg.grammar.categories import CONJ, PUNCTUATION, Atom, Category, N, S
from hdpccg.grammar.combinators import Composition, Extensions, derive_rules
from hdpccg.models.induction import harmony, preferences
from hdpccg.models.induction.events import Events
from hdpccg.models.induction.lexicon import PREDICATES, induce_lexicon, open_inventory
from hdpccg.models.induction.seed_lexicon import SeedEntry
from hdpccg.models.induction.settings import GrammarSettings, InductionSettings, LexiconSource

Potentials: TypeAlias = dict[Category, float]
"""The categories that a tag or word may take, each with its log potential."""

log = logging.getLogger(__name__)


class InitialGrammar(NamedTuple):
    """A grammar with no learned weights yet."""

    grammar: Grammar
    prior: Events
    """Log potentials that stay fixed in training: -inf outside the lexicon, and else the preferences, if any."""


def overgenerate(sequences: Sequences, settings: InductionSettings, seeds: Sequence[SeedEntry] = ()) -> InitialGrammar:
    """The lexicon with all its rules. Without preferences, every derivation is equally likely under the prior."""
    vocabulary = sequences.vocabulary
    by_tag = _potentials_by_tag(sequences, settings)
    by_type = _with_seeds([by_tag[tag] for tag in vocabulary.tag_of], vocabulary, seeds)
    categories = sorted(set().union(*by_type), key=str)
    if not categories:
        raise InputError("the seed lexicon forbids every category")

    options = settings.grammar
    extensions = Extensions(options.second_order, options.type_raising, options.punctuation)
    rules = derive_rules(categories, cast(Composition, options.composition.value), extensions)
    predicates = sorted(PREDICATES, key=str, reverse=True) if options.complex_roots else []
    roots = S, *predicates, N

    lexical_prior = [[potentials.get(category, -inf) for category in categories] for potentials in by_type]
    rule_prior = [settings.model.preferences * preferences.rule_preference(rule) for rule in rules]
    prior = Events(
        lexical=torch.tensor(lexical_prior, dtype=torch.float64),
        rule=torch.tensor(rule_prior, dtype=torch.float64),
        root=torch.zeros(len(roots), dtype=torch.float64),
    )
    return InitialGrammar(Grammar(categories, rules, roots), prior)


def prune(initial: InitialGrammar, counts: Events) -> tuple[InitialGrammar, Events]:
    """Drop the lexical categories and rules that have no count, from the grammar, its prior and the counts."""
    used_categories = counts.lexical.sum(0) > 0
    used_rules = counts.rule > 0

    def kept(events: Events) -> Events:
        return Events(events.lexical[:, used_categories], events.rule[used_rules], events.root)

    grammar = Grammar(
        list(compress(initial.grammar.lexical_categories, used_categories.tolist())),
        list(compress(initial.grammar.rules, used_rules.tolist())),
        initial.grammar.roots,
    )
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
        lexicon = [inventory | {CONJ} if seed == CONJ else inventory for seed in seeds]
    else:
        lexicon = list(induce_lexicon(dict(enumerate(seeds)), neighbours(sequences), settings).values())
    return [{PUNCTUATION} if tagset.is_punctuation(tag) else own for tag, own in zip(tags, lexicon, strict=True)]


def _potentials_by_tag(sequences: Sequences, settings: InductionSettings) -> list[Potentials]:
    vocabulary = sequences.vocabulary
    strengths = settings.model
    content_heads = settings.conventions(vocabulary.tagset).content_heads
    order = harmony.basic_order(sequences) if strengths.harmony else harmony.BasicOrder(0.0, 0.0)

    def potential(word_class: str, category: Category) -> float:
        for_shape = preferences.class_preference(word_class, category, content_heads)
        for_direction = harmony.preference(word_class, category, order, content_heads)
        return strengths.preferences * for_shape + strengths.harmony * for_direction

    return [
        {category: potential(vocabulary.word_classes[tag], category) for category in categories}
        for tag, categories in enumerate(_categories_by_tag(sequences, settings.grammar))
    ]


def _with_seeds(by_type: list[Potentials], vocabulary: Vocabulary, seeds: Sequence[SeedEntry]) -> list[Potentials]:
    """Apply the user's seed lexicon. Words override their tags, and within either a ban overrides a pin."""
    by_type = list(by_type)
    for entry in sorted(seeds, key=lambda entry: (entry.word is not None, not entry.pins)):
        types = entry.types(vocabulary)
        if not types:
            log.warning("%s: the model has no tag %s, so this line has no effect", entry.place, entry.tag)
        alike = [other for other in seeds if other.subject_and_action == entry.subject_and_action]
        named = [category for other in alike for category in other.categories]
        for each in types:
            if entry.pins:
                by_type[each] = dict.fromkeys(named, 0.0)
            else:
                by_type[each] = {category: value for category, value in by_type[each].items() if category not in named}
    return by_type
