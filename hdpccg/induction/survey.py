"""From tag sequences to the grammar that training starts with."""

from __future__ import annotations

from math import inf
from typing import NamedTuple, cast

import numpy as np
import torch

from hdpccg.chart.grammar import Grammar
from hdpccg.corpus.packed import Sequences
from hdpccg.corpus.tagsets import NO_SEED
from hdpccg.errors import InputError
from hdpccg.grammar.categories import Atom, Category, N, S
from hdpccg.grammar.combinators import Composition, derive_rules
from hdpccg.induction.events import Events
from hdpccg.induction.lexicon import induce_lexicon
from hdpccg.induction.settings import GrammarSettings

_CHUNK = 1 << 16


class Candidate(NamedTuple):
    grammar: Grammar
    numbers: Events


def neighbours(sequences: Sequences) -> set[tuple[int, int]]:
    """The tags that stand side by side. A conjunction has a neighbour only if it opens its sentence."""
    size = len(sequences.tags)
    is_conjunction = np.array([sequences.tagset[tag].seed == "conj" for tag in sequences.tags])
    seen = np.zeros((size, size), bool)
    for first in range(0, len(sequences.lengths), _CHUNK):
        starts, lengths = sequences.starts[first : first + _CHUNK], sequences.lengths[first : first + _CHUNK]
        tokens = sequences.tokens[starts[0] : starts[-1] + lengths[-1]]
        opens = np.zeros(len(tokens), bool)
        opens[starts - starts[0]] = True
        left, right = tokens[:-1], tokens[1:]
        counted = ~opens[1:] & ~is_conjunction[right] & (opens[:-1] | ~is_conjunction[left])
        seen[left[counted], right[counted]] = True
    return {(left, right) for left, right in np.argwhere(seen).tolist()}


def overgenerate(sequences: Sequences, settings: GrammarSettings) -> Candidate:
    """The induced lexicon with all its rules, and weights that make every derivation equally likely."""
    seeds = [sequences.tagset[tag].seed for tag in sequences.tags]
    if "N" not in seeds and "S" not in seeds:
        raise InputError(
            f"the corpus has no noun or verb tag to start from, only {' '.join(sequences.tags[:20])}; "
            f"if the tagset is not '{sequences.tagset.name}', set data.tagset="
        )
    atoms: dict[int, Category | None] = {tag: None if seed == NO_SEED else Atom(seed) for tag, seed in enumerate(seeds)}
    lexicon = induce_lexicon(atoms, neighbours(sequences))
    categories = sorted(set().union(*lexicon.values()), key=str)
    grammar = Grammar(categories, derive_rules(categories, cast(Composition, settings.composition.value)), (S, N))
    allowed = torch.tensor([[category in lexicon[tag] for category in categories] for tag in atoms])
    zeros = Events(
        torch.zeros(allowed.shape).masked_fill(~allowed, -inf), torch.zeros(len(grammar.rules)), torch.zeros(2)
    )
    return Candidate(grammar, zeros.map(torch.Tensor.double))


def prune(grammar: Grammar, counts: Events) -> Candidate:
    """Drop the lexical categories and rules that no complete parse uses."""
    leaves, rules = counts.lexical.sum(0) > 0, counts.rule > 0
    pruned = Grammar(
        [category for category, used in zip(grammar.lexical_categories, leaves.tolist(), strict=True) if used],
        [rule for rule, used in zip(grammar.rules, rules.tolist(), strict=True) if used],
        grammar.roots,
    )
    return Candidate(pruned, Events(counts.lexical[:, leaves], counts.rule[rules], counts.root))
