"""Our grammar as torch-struct's dense PCFG: an oracle for the tests, and the benchmark's baseline."""

import torch
from torch_struct import SentCFG

from hdpccg.chart.grammar import NONE, index_arrays

NEVER = -1e5  # torch-struct's own stand-in for -inf


def sent_cfg(grammar, scores, lengths):
    """Slots are the nonterminals, and lexical categories the preterminals. Sentences need two words."""
    index, batch = index_arrays(grammar), len(lengths)
    slots, leaves = len(index.slot_leaf), len(grammar.lexical_categories)
    scores = scores.map(lambda part: part.clamp(min=NEVER).expand(batch, *part.shape[1:]))

    def symbols(slot):
        return [slot] + ([] if index.slot_leaf[slot] == NONE else [slots + index.slot_leaf[slot]])

    rules = scores.rule.new_full((batch, slots, slots + leaves, slots + leaves), NEVER)
    for parent, feeders in enumerate(index.slot_rules):
        for rule in feeders[feeders != NONE]:
            for left in symbols(index.rule_left[rule]):
                rules[:, parent, left, symbols(index.rule_right[rule])] = scores.rule[:, rule, None]
    roots = scores.root.new_full((batch, slots), NEVER)
    roots[:, torch.from_numpy(index.root_slot)] = scores.root
    return SentCFG((scores.lexical.contiguous(), rules, roots), lengths=lengths)
