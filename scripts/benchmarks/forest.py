"""The supervised CCG parser: against depccg's decoder, on long sentences, and on a treebank of CCGbank's size."""

from __future__ import annotations

import contextlib
import io
import os
import random
import tempfile
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Any

import numpy as np
import torch

from benchmarks.common import best_seconds, command, peak_megabytes, seconds, threads, treebank
from hdpccg import Parser
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.writers import WRITERS
from hdpccg.forest.productions import Kind
from hdpccg.grammar.categories import CONJ, Conjunct, parse_category
from hdpccg.grammar.combinators import Combinator
from hdpccg.grammar.derivations import Derivation
from hdpccg.models.generative.model import GenerativeModel
from hdpccg.models.generative.settings import GenerativeSettings, ModelSettings
from hdpccg.supervised.decoding import ForestDecoder
from hdpccg.supervised.treebank import training_trees

PMB = "ccg/pmb-gold-supertags/pmb-4.0.0-{}.conll.gz"
KEPT = 8
CLAUSE = parse_category("S[dcl]")


def trees_of(*names: str) -> list[Sentence]:
    return training_trees(read_sentences([treebank(name) for name in names]), [], 256, None, 0)


def trained(trees: list[Sentence]) -> GenerativeModel:
    return GenerativeModel.train(trees, False, GenerativeSettings(ModelSettings(rare=2, smooth_from=10)))


def parser_of(model: GenerativeModel) -> Parser:
    return Parser(ForestDecoder(model, torch.device("cpu")))


def coordinated(trees: list[Sentence], count: int, lengths: range) -> list[Sentence]:
    """The Meaning Bank's sentences are short, so long ones are made of its clauses, joined by "and"."""
    tops = (sentence.derivation for sentence in trees)
    clauses = [top.children[0] for top in tops if top.category == CLAUSE and top.combinator.value == "rp"]
    draw, made = random.Random(0), []
    while len(made) < count:
        tree, wanted = draw.choice(clauses), draw.choice(lengths)
        while len(tree.leaves()) < wanted:
            conjunct = Derivation(CONJ, word="and", tag="_"), tree
            right = Derivation(Conjunct(CLAUSE), conjunct, Combinator.CONJUNCTION, 1)
            tree = Derivation(CLAUSE, (draw.choice(clauses), right), Combinator.COORDINATION)
        if len(tree.leaves()) in lengths:
            made.append(Sentence.of_derivation(tree, "", 0))
    return made


def category(text: str) -> Any:
    from depccg.cat import Category

    return Category.parse(text.replace("[conj]", "/CONJUNCT"))


def depccg_decoder(model: GenerativeModel, words: list[list[str]], scores: list[np.ndarray]) -> Callable[[], list]:
    """With our rules, no dependency scores and no penalty on unary rules, in one process."""
    from depccg import parsing
    from depccg.types import CombinatorResult, ScoringResult, Token

    rules, roots = defaultdict(dict), []
    for kind, left, right, _, steps in model.grammar.productions:
        roots += [category(left)] if kind is Kind.ROOT else []
        below = (left, right) if kind is Kind.BINARY else (left,)
        for label, name, head in steps:
            rules[tuple(map(category, below))][label] = CombinatorResult(category(label), name, name, head == 0)
            below = (label,)
    results = {children: list(made.values()) for children, made in rules.items()}
    tokens = [[Token.of_word(word) for word in sentence] for sentence in words]
    given = [ScoringResult(matrix, np.zeros((len(matrix), len(matrix) + 1), np.float32)) for matrix in scores]
    grammar = list(map(category, model.grammar.entries)), roots, *[lambda *children: results.get(children, [])] * 2

    def decode() -> list:
        with contextlib.redirect_stderr(io.StringIO()):  # its progress bar
            return parsing.run(
                tokens, given, *grammar, 0.0, use_beta=False, pruning_size=KEPT, max_chunk_size=len(tokens)
            )

    return decode


def is_in_grammar(tree: Any, chains: set[tuple[str, ...]]) -> bool:
    """depccg may chain unary rules in ways that the treebank never does."""
    labels = [str(tree.cat)]
    while not tree.is_leaf and len(tree.children) == 1:
        tree = tree.children[0]
        labels.insert(0, str(tree.cat))
    below = [] if tree.is_leaf else tree.children
    return (len(labels) == 1 or tuple(labels) in chains) and all(is_in_grammar(child, chains) for child in below)


def against_depccg(model: GenerativeModel, title: str, words: list[list[str]]) -> None:
    """Both get each word's best few categories. depccg's search is exact; ours is timed as it comes, and exact."""
    joint = [model.lexicon.probabilities[model.encode([[(word, "_") for word in each]]).words] for each in words]
    joint = [matrix * model.grammar.entry_counts + 1e-30 for matrix in joint]
    scores = [np.log(matrix / matrix.sum(1, keepdims=True)).astype(np.float32) for matrix in joint]
    theirs = depccg_decoder(model, words, scores)
    scores = [np.where(matrix >= np.sort(matrix)[:, [-KEPT]], matrix, -inf) for matrix in scores]
    chains = {
        tuple(str(category(label)) for label in (left, *(step.label for step in steps)))
        for kind, left, _, _, steps in model.grammar.productions
        if kind is Kind.CHAIN
    }
    best = [found.score if is_in_grammar(found.tree, chains) else -inf for found, *_ in theirs()]
    exact = replace(model.search, beta=0, attempts=1, width=1e9, items=1 << 20)
    with threads(1):
        for name, search in ("default search", model.search), ("exact search", exact):
            parser = parser_of(replace(model, search=search))

            def ours(parser: Parser = parser) -> list:
                return [(parse.log_prob, parse.derivation) for parse in parser.decode(words, scores, rule_weight=0)]

            # depccg has no unary rule at the root.
            pairs = zip(ours(), best, strict=True)
            gaps = np.array(
                [score - other for (score, tree), other in pairs if other > -inf and len(tree.children) > 1]
            )
            turns = range(7 if len(words[0]) < 40 else 1)
            elapsed, their_seconds = np.min([(seconds(ours), seconds(theirs)) for _ in turns], 0)
            print(
                f"Supplied scores, {title}, {name}, one thread, trees built: {len(words) / elapsed:,.0f} a second, "
                f"{their_seconds / elapsed:.1f} times depccg. Of {len(gaps):,} best scores that compare, ours is lower "
                f"in {(gaps < -1e-3).sum()} and higher in {(gaps > 1e-3).sum()}."
            )


def main() -> None:
    if not os.environ.get("HDPCCG_DATA"):
        print("HDPCCG_DATA is not set, and this section needs the Parallel Meaning Bank")
        return
    english, held_out = trees_of(PMB.format("en-train")), trees_of(PMB.format("en-dev"))
    model, words = trained(english), [sentence.words for sentence in held_out]
    parser = parser_of(model)
    parser.parse(words[:50])
    with threads(1):
        rate = len(words) / best_seconds(lambda: [parse.heads for parse in parser.parse(words)])
    print(f"HWDep on the development sentences, one thread: {rate:,.0f} a second.")
    long = [sentence.words for sentence in coordinated(held_out, 200, range(40, 41))]
    try:
        against_depccg(model, "development sentences", words)
        against_depccg(model, "40 words", long[:50])
    except ImportError:
        print("depccg is not installed: scripts/install dev")

    large = parser_of(trained(english + trees_of(PMB.format("de-train"), "ccg/ccgweb-gold/*.tags.gz")))
    flat = list(np.random.default_rng(0).normal(size=(4, 40, len(large.categories))))
    for title, count, work in (
        ("HWDep", len(long), lambda: large.parse(long)),
        ("supplied scores that rule nothing out", len(flat), lambda: large.decode(long[:4], flat)),
    ):
        print(
            f"40 words, {len(large.categories)} categories, {title}: {peak_megabytes(work):,.0f} MB more, "
            f"{count / best_seconds(work):,.0f} sentences a second."
        )

    with tempfile.TemporaryDirectory() as folder:
        sentences, path = coordinated(english, 40_000, range(12, 37)), Path(folder, "train.auto")
        path.write_text("".join(WRITERS["auto"](sentences)))
        elapsed, peak = command(
            "train", "experiment=generative", f"data.train={path}", f"run_dir={folder}/run", "front_end=false"
        )
        tokens = sum(len(sentence.words) for sentence in sentences)
        print(f"hdpccg train, HWDep on 40,000 trees of {tokens:,} words: {elapsed:.0f} s, {peak:,.0f} MB.")
