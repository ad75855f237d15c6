"""The slow twin of the chart: list every derivation, and add up."""

from functools import cache
from math import inf
from typing import NamedTuple

import torch
from hypothesis import strategies as st

from hdpccg import Derivation, Grammar, Parts
from hdpccg.grammar.categories import parse_category
from hdpccg.grammar.combinators import NO_EXTENSIONS, combine, derive_rules

CATEGORIES = r"S N conj S/S S\S N/N N\N S\N S/N (S\N)/N (S\S)/N (N\N)/N (S\N)/S (N/N)/(N/N) (S\S)\(S\S) N/S".split()


def build(tree):
    """A derivation from nested pairs of categories."""
    if isinstance(tree, str):
        return Derivation(parse_category(tree))
    left, right = map(build, tree)
    return Derivation.by_rule(next(combine(left.category, right.category, "modifiers")), left, right)


def is_normal_form(rule, left, right):
    """Eisner's constraint, stated on trees rather than on slots."""
    made_by = [child.combinator.value if child.combinator else "" for child in (left, right)]
    return not any(
        rule.combinator.value.startswith(side) and child.startswith(side) and "B" in child
        for side, child in zip("><", made_by, strict=True)
    )


def all_derivations(grammar, allowed, normal_form=True):
    """`allowed[i]` lists the categories of word i."""

    @cache
    def over(start, end):
        if end - start == 1:
            return [Derivation(category) for category in allowed[start]]
        return [
            Derivation.by_rule(rule, left, right)
            for split in range(start + 1, end)
            for rule in grammar.rules
            for left in over(start, split)
            if left.category == rule.left
            for right in over(split, end)
            if right.category == rule.right and (not normal_form or is_normal_form(rule, left, right))
        ]

    return [tree for tree in over(0, len(allowed)) if tree.category in grammar.roots]


def rule_number(grammar, node):
    shape = node.category, node.children[0].category, node.children[1].category
    return [(rule.parent, rule.left, rule.right) for rule in grammar.rules].index(shape)


def counts_of(grammar, tree, words):
    sizes = (
        (words, len(grammar.lexical_categories)),
        (len(grammar.rules),),
        (len(grammar.roots),),
        (words, words, len(grammar.categories)),
    )
    counts = Parts(*(torch.zeros(size, dtype=torch.float64) for size in sizes))
    counts.root[grammar.roots.index(tree.category)] = 1

    def leaf(node, position):
        counts.lexical[position, grammar.lexical_categories.index(node.category)] = 1
        counts.span[position, position, grammar.categories.index(node.category)] = 1
        return position, position

    def inner(node, children):
        first, last = children[0][0], children[1][1]
        counts.rule[rule_number(grammar, node)] += 1
        counts.span[first, last, grammar.categories.index(node.category)] = 1
        return first, last

    tree.fold(leaf, inner)
    return counts


def tie_order(grammar, tree):
    steps = [
        (len(node.children[node.head].leaves()), rule_number(grammar, node)) for node in tree.nodes() if node.children
    ]
    return grammar.roots.index(tree.category), steps


class Enumerated(NamedTuple):
    trees: list
    """Best first."""
    scores: torch.Tensor
    counts: list

    @property
    def log_partition(self):
        return float(self.scores.logsumexp(0)) if self.trees else -inf

    def expected(self, name):
        return sum(p * getattr(counts, name) for p, counts in zip(self.scores.softmax(0), self.counts, strict=True))


def enumerate_sentence(grammar, scores, lengths, sentence):
    own = scores.map(lambda part: part[sentence if len(part) > 1 else 0].detach().double().cpu())
    allowed = [
        [c for c, s in zip(grammar.lexical_categories, row, strict=True) if s > -inf]
        for row in own.lexical[: lengths[sentence]]
    ]
    scored = []
    for tree in all_derivations(grammar, allowed):
        counts = counts_of(grammar, tree, len(own.lexical))
        score = sum(float((c * s)[c > 0].sum()) for c, s in zip(counts, own, strict=True) if s is not None)
        if score > -inf:
            scored.append((tree, score, counts))
    scored.sort(key=lambda each: (-round(each[1], 7), tie_order(grammar, each[0])))
    trees, totals, counts = zip(*scored, strict=True) if scored else ((), (), ())
    return Enumerated(list(trees), torch.tensor(totals, dtype=torch.float64), list(counts))


class Problem(NamedTuple):
    grammar: Grammar
    scores: Parts
    lengths: torch.Tensor

    def enumerated(self):
        return [enumerate_sentence(*self, sentence) for sentence in range(len(self.lengths))]

    def on(self, device, dtype=torch.float64):
        return Problem(self.grammar, self.scores.map(lambda part: part.to(device, dtype)), self.lengths.to(device))


def random_problem(
    names,
    lengths,
    seed,
    composition="modifiers",
    scale=1.0,
    spans=None,
    tied=False,
    barred=0.2,
    extensions=NO_EXTENSIONS,
):
    """Normal scores, or small whole ones that tie, with a share of them barred."""
    categories = [parse_category(name) for name in names]
    grammar = Grammar(
        categories, derive_rules(categories, composition, extensions), [parse_category("S"), parse_category("N")]
    )
    generator = torch.Generator().manual_seed(seed)
    batch, words = len(lengths), max(lengths)

    def draw(*shape, share):
        values = torch.randn(shape, generator=generator) * scale
        values = values.round().clamp(-1, 0) if tied else values
        return values.masked_fill(torch.rand(shape, generator=generator) < share, -inf).double()

    labels = {None: 0, "plain": 1, "labelled": len(grammar.categories)}[spans]
    scores = Parts(
        draw(batch, words, len(categories), share=barred),
        draw(batch if seed % 2 else 1, len(grammar.rules), share=barred / 4),
        draw(batch if seed % 3 else 1, 2, share=0),
        draw(batch, words, words, labels, share=barred / 4) if labels else None,
    )
    return Problem(grammar, scores, torch.tensor(lengths))


def problems(longest=5, **fixed):
    return st.builds(
        random_problem,
        **{
            "names": st.lists(st.sampled_from(CATEGORIES[2:]), min_size=2, max_size=4, unique=True).map(
                lambda extra: ["S", "N", *extra]
            ),
            "lengths": st.lists(st.integers(1, longest), min_size=1, max_size=2).map(lambda lengths: [*lengths, 4]),
            "seed": st.integers(0, 10_000),
            "composition": st.sampled_from(["modifiers", "unrestricted"]),
            "spans": st.sampled_from([None, None, "plain", "labelled"]),
        }
        | fixed,
    )
