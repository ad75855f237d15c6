"""Every derivation that a treebank's grammar gives a sentence: the slow twin of the supervised parsers."""

from functools import cache

from hdpccg.forest.productions import Kind
from hdpccg.grammar.categories import parse_category
from hdpccg.grammar.derivations import Derivation


def all_derivations(grammar, tokens, entries):
    """`entries` has a collection for each token. Returns each derivation with its productions, in postorder."""
    by_kind = {kind: [each for each in grammar.productions if each.kind is kind] for kind in Kind}

    @cache
    def tops(start, stop):
        if stop == start + 1:
            bottoms = [(rule,) for rule in by_kind[Kind.LEXICAL] if rule.left in entries[start]]
        else:
            bottoms = [
                (*left, *right, rule)
                for split in range(start + 1, stop)
                for rule in by_kind[Kind.BINARY]
                for left in tops(start, split).get(rule.left, ())
                for right in tops(split, stop).get(rule.right, ())
            ]
        found = {}
        for tree in bottoms:
            for rule in by_kind[Kind.CHAIN]:
                if rule.left == tree[-1].parent:
                    found.setdefault(rule.parent, []).append((*tree, rule))
        return found

    def derivation(tree):
        lexical = [parse_category(rule.left) for rule in tree if rule.kind is Kind.LEXICAL]
        leaves = (
            Derivation(category, word=word, tag=tag) for category, (word, tag) in zip(lexical, tokens, strict=True)
        )
        return grammar.derivation([grammar.production_numbers[rule] for rule in tree], leaves)

    trees = [(*tree, rule) for rule in by_kind[Kind.ROOT] for tree in tops(0, len(tokens)).get(rule.left, ())]
    return [(derivation(tree), tree) for tree in trees]
