"""From token sequences to the grammar that training starts with."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from math import inf
from typing import NamedTuple, cast

import numpy as np
import torch

from hdpccg.chart.grammar import Grammar
from hdpccg.corpus.packed import Sequences
from hdpccg.corpus.tagsets import NO_SEED
from hdpccg.errors import InputError
from hdpccg.grammar.categories import CONJ, PUNCTUATION, Atom, Category, N, S
from hdpccg.grammar.combinators import Composition, Extensions, derive_rules
from hdpccg.induction import harmony, preferences
from hdpccg.induction.events import Events
from hdpccg.induction.lexicon import PREDICATES, induce_lexicon, open_inventory
from hdpccg.induction.seed_lexicon import Entry
from hdpccg.induction.settings import GrammarSettings, InductionSettings, LexiconSource

log = logging.getLogger(__name__)


class Candidate(NamedTuple):
    grammar: Grammar
    prior: Events
    """Log potentials that stay fixed in training: -inf outside the lexicon, and else the preferences, if any."""


def neighbours(sequences: Sequences) -> set[tuple[int, int]]:
    """The tags that stand side by side, across punctuation. A conjunction counts only if it opens its sentence."""
    vocabulary = sequences.vocabulary
    is_word, is_conjunction = vocabulary.is_word, vocabulary.is_conjunction
    seen = np.zeros((len(vocabulary.tags),) * 2, bool)
    for types, lengths, _ in sequences.chunks():
        opens = np.diff(np.repeat(np.arange(len(lengths)), lengths)[is_word[types]], prepend=-1) > 0
        tags = vocabulary.tag_of[types[is_word[types]]]
        left, right = tags[:-1], tags[1:]
        counted = ~opens[1:] & ~is_conjunction[right] & (opens[:-1] | ~is_conjunction[left])
        seen[left[counted], right[counted]] = True
    return {(left, right) for left, right in np.argwhere(seen).tolist()}


def _categories_by_tag(sequences: Sequences, settings: GrammarSettings) -> list[set[Category]]:
    tags, tagset = sequences.vocabulary.tags, sequences.vocabulary.tagset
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


def _potentials_by_type(
    sequences: Sequences, settings: InductionSettings, seeds: Sequence[Entry]
) -> list[dict[Category, float]]:
    vocabulary, model = sequences.vocabulary, settings.model
    content_heads = settings.conventions(vocabulary.tagset).content_heads
    order = harmony.basic_order(sequences) if model.harmony else harmony.BasicOrder(0.0, 0.0)

    def potential(word_class: str, category: Category) -> float:
        preferred = model.preferences * preferences.class_preference(word_class, category, content_heads)
        return preferred + model.harmony * harmony.preference(word_class, category, order, content_heads)

    by_tag = [
        {category: potential(word_class, category) for category in categories}
        for word_class, categories in zip(
            vocabulary.word_classes, _categories_by_tag(sequences, settings.grammar), strict=False
        )
    ]
    by_type = [by_tag[tag] for tag in vocabulary.tag_of]
    # Words override their tags, and within either a ban overrides a pin.
    for entry in sorted(seeds, key=lambda entry: (entry.word is not None, not entry.pins)):
        if not (types := entry.types(vocabulary)):
            log.warning("%s: the model has no tag %s, so this line has no effect", entry.place, entry.tag)
        # Several pins for one tag or word add up.
        pinned = [category for other in seeds if other[:3] == entry[:3] for category in other.categories]
        for each in types:
            kept = {category: value for category, value in by_type[each].items() if category not in entry.categories}
            by_type[each] = dict.fromkeys(pinned, 0.0) if entry.pins else kept
    return by_type


def overgenerate(sequences: Sequences, settings: InductionSettings, seeds: Sequence[Entry] = ()) -> Candidate:
    """The lexicon with all its rules. Without preferences, every derivation is equally likely under the prior."""
    options, potentials = settings.grammar, _potentials_by_type(sequences, settings, seeds)
    categories = sorted(set().union(*potentials), key=str)
    if not categories:
        raise InputError("the seed lexicon forbids every category")
    extensions = Extensions(options.second_order, options.type_raising, options.punctuation)
    rules = derive_rules(categories, cast(Composition, options.composition.value), extensions)
    roots = (S, *(sorted(PREDICATES, key=str, reverse=True) if options.complex_roots else ()), N)
    prior = (
        [[own.get(category, -inf) for category in categories] for own in potentials],
        [settings.model.preferences * preferences.rule_preference(rule) for rule in rules],
        [0.0] * len(roots),
    )
    return Candidate(
        Grammar(categories, rules, roots), Events(*(torch.tensor(part, dtype=torch.float64) for part in prior))
    )


def prune(candidate: Candidate, counts: Events) -> tuple[Candidate, Events]:
    """Drop the lexical categories and rules that have no count."""
    grammar, leaves, rules = candidate.grammar, counts.lexical.sum(0) > 0, counts.rule > 0
    pruned = Grammar(
        [category for category, used in zip(grammar.lexical_categories, leaves.tolist(), strict=True) if used],
        [rule for rule, used in zip(grammar.rules, rules.tolist(), strict=True) if used],
        grammar.roots,
    )
    prior, counts = (Events(each.lexical[:, leaves], each.rule[rules], each.root) for each in (candidate.prior, counts))
    return Candidate(pruned, prior), counts
