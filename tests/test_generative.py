"""The generative models against a top-down walk over each derivation, with dictionaries for counts."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import torch
import treebank
from all_derivations import all_derivations

from hdpccg import InputError, Parser
from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.grammar.categories import parse_category
from hdpccg.grammar.combinators import Combinator
from hdpccg.grammar.derivations import Derivation
from hdpccg.models.generative.declarations import MODELS, WORD_OUTCOMES
from hdpccg.models.generative.estimates import UNSEEN
from hdpccg.models.generative.lexicon import Vocabulary
from hdpccg.models.generative.model import GenerativeModel
from hdpccg.models.generative.settings import GenerativeSettings, ModelSettings
from hdpccg.supervised.decoding import ForestDecoder

pytestmark = pytest.mark.xdist_group("forests")

TAGS = {word: tag for (tag, _), words in reversed(treebank.WORDS.items()) for word in words.split()} | {"saw": "VBD"}
SHORT = [
    [(word, TAGS.get(word, "NN")) for word in text.split()]
    for text in ("Kim saw the owl with Lee and Robin .", "the cat that Lee chased ran and slept in a park .")
]


@cache
def trained(name="HWDep", tagged=True, **settings):
    model = ModelSettings(name, **{"rare": 12, "smooth_from": 10} | settings)
    return GenerativeModel.train(treebank.sentences(), tagged, GenerativeSettings(model))


def parser_of(model, beam=1.0):
    return Parser(ForestDecoder(model, torch.device("cpu"), beam=beam))


def slow_events(model, tree):
    """Each event's kinds, and its variables by name."""
    leaves = tree.leaves()
    words = model.lexicon.vocabulary.numbers((leaf.word, leaf.tag) for leaf in leaves).tolist()
    counts, farthest = {
        "words": ([1] * len(leaves), 2),
        "marks": ([leaf.word == "." for leaf in leaves], 3),
        "verbs": (model._is_verb[words].tolist(), 1),
    }[model.declaration.distance]

    def facts(node, start):
        position, below, conj = start, node, False
        while below.children:
            conj |= below.combinator is Combinator.COORDINATION
            position += len(below.children[0].leaves()) * below.head
            below = below.children[below.head]
        sides = counts[start:position], counts[position + 1 : start + len(node.leaves())]
        left, right = (min(farthest, sum(side)) for side in sides)
        return {"c": str(below.category), "w": words[position], "conj": conj, "dL": left, "dR": right}

    def walk(node, start, grandparent):
        event = facts(node, start) | {"P": str(node.category), "GP": grandparent}
        starts = [start, start + len(node.children[0].leaves())] if node.children else []
        if len(node.children) == 2:
            head, sister = (facts(node.children[side], starts[side]) for side in (node.head, 1 - node.head))
            towards = "dL" if node.head else "dR"
            event |= {f"{name}S": value for name, value in sister.items()}
            event |= {"S": str(node.children[1 - node.head].category), "conjH": head["conj"]}
            event |= {"dP": event[towards], "dH": head[towards]}
        if node.children:
            event["H"] = str(node.children[node.head].category)
        kinds = [("node", "leaf"), ("node", "inner"), ("node", "inner", "binary")][len(node.children)]
        yield kinds, event | {"exp": (len(node.children), node.head)}
        for child, first in zip(node.children, starts, strict=False):
            yield from walk(child, first, event["P"])

    yield ("root", "inner"), facts(tree, 0) | {"P": "TOP", "GP": "TOP", "exp": "root", "H": str(tree.category)}
    yield from walk(tree, 0, "TOP")


def slow_scorer(model):
    counts = defaultdict(Counter)

    def uses(tree):
        for kinds, event in slow_events(model, tree):
            for declaration in model.distributions:
                if declaration.events in kinds:
                    contexts = [(declaration, *map(event.get, level)) for level in declaration.levels]
                    yield declaration.outcome, event, contexts

    for sentence in treebank.sentences():
        for outcome, event, contexts in uses(sentence.derivation):
            for context in contexts:
                counts[context][event[outcome]] += 1

    def log_prob(tree):
        total = 0
        for outcome, event, contexts in uses(tree):
            probability = 1 / model.outcomes(outcome)
            for level, seen in enumerate(map(counts.get, contexts)):
                if level == 0 and outcome in WORD_OUTCOMES:
                    entry = model.grammar.entry_numbers[event[WORD_OUTCOMES[outcome]]]
                    probability = float(model.lexicon.probabilities[event[outcome], entry])
                elif seen:
                    weight = seen.total() / (seen.total() + 5 * len(seen)) if level else 1 - UNSEEN
                    probability = weight * seen[event[outcome]] / seen.total() + (1 - weight) * probability
            total += math.log(probability)
        return total

    return log_prob


@pytest.mark.parametrize("name", MODELS)
def test_with_the_beam_off_the_best_derivations_are_enumerations(name):
    model = trained(name)
    log_prob, ambiguous = slow_scorer(model), 0
    for tokens, parse in zip(SHORT, parser_of(model, math.inf).parse(SHORT, nbest=3, confidences=True), strict=True):
        rows = model.lexicon.probabilities[model.lexicon.vocabulary.numbers(tokens)]
        entries = [{entry for entry, p in zip(model.grammar.entries, row, strict=True) if p} for row in rows]
        scores = {tree: log_prob(tree) for tree, _ in all_derivations(model.grammar, tokens, entries)}
        best = sorted(scores.values(), reverse=True)[:3]
        assert parse.complete == bool(best)
        if not best:  # Grandparent's rules are too few
            continue
        assert [each.log_prob for each in parse.nbest] == pytest.approx(best)
        assert [scores[each.derivation] for each in parse.nbest] == pytest.approx(best)
        total = sum(map(math.exp, scores.values()))
        for position, (category, confidence) in enumerate(zip(parse.categories, parse.confidences, strict=True)):
            agreeing = (score for tree, score in scores.items() if str(tree.leaves()[position].category) == category)
            assert confidence == pytest.approx(sum(map(math.exp, agreeing)) / total)
        ambiguous += len(scores) > 1
    assert ambiguous


@pytest.mark.parametrize("name", MODELS)
def test_every_distribution_sums_to_one_in_seen_and_unseen_contexts(name):
    model, draw = trained(name), np.random.default_rng(0)
    for estimate in model.estimates:
        outcomes = model.outcomes(estimate.declaration.outcome)
        for context in (*estimate.events[:8], *draw.permuted(estimate.events, axis=0)[:8]):
            events = np.tile(context, (outcomes, 1))
            events[:, -1] = np.arange(outcomes)
            assert model.probabilities(estimate, events).sum() == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("tagged", [True, False])
def test_the_smoothed_lexicon_gives_words_their_fellows_categories(tagged):
    plain, smooth = trained(tagged=tagged, smooth_lexicon=False, rare=2), trained(tagged=tagged, rare=2)
    (word,) = plain.lexicon.vocabulary.numbers([("slept", "VBD")])
    entry = plain.grammar.entry_numbers[f"({treebank.VP})/NP"]
    assert plain.lexicon.probabilities[word, entry] == 0 < smooth.lexicon.probabilities[word, entry]
    for model in (plain, smooth):
        assert model.lexicon.probabilities.sum(0) == pytest.approx(1, abs=1e-5)


def test_the_smoothed_lexicon_is_the_papers_formula():
    model = trained(rare=1)
    tokens = Counter(
        token for each in treebank.sentences() for token in zip(each.words, each.tags, each.categories, strict=True)
    )

    def count(word=None, tag=None, category=None):
        return sum(
            n
            for token, n in tokens.items()
            if all(w in (None, t) for w, t in zip((word, tag, category), token, strict=True))
        )

    total, kinds = count(category="N"), len({word for word, _, category in tokens if category == "N"})
    through_tags = sum(count("saw", tag) / count(tag=tag) * count(None, tag, "N") / total for tag in model.summary.tags)
    weight = total / (total + 5 * kinds)
    found = model.lexicon.probabilities[
        model.lexicon.vocabulary.numbers([("saw", "NN")])[0], model.grammar.entry_numbers["N"]
    ]
    assert found == pytest.approx(weight * count("saw", None, "N") / total + (1 - weight) * through_tags, rel=0.02)


def test_rare_words_back_off_to_their_tag_or_their_spelling():
    rare = [(f"w{'x' * number}ing", BLANK) for number in range(50)] + [("Oslo", BLANK), ("Lima", "NNP")]
    vocabulary = Vocabulary.of([*rare, ("dog", BLANK), ("dog", BLANK)], 2)
    tokens = [("Dog", BLANK), ("singing", BLANK), ("Rome", BLANK), ("Rome", "NNP"), ("singing", "VBG"), ("7", BLANK)]
    names = vocabulary.classes + vocabulary.words
    assert [names[number] for number in vocabulary.numbers(tokens)] == ["dog", "a ing", "Aa ", "NNP", "a ing", ""]


def test_unary_cycles_are_read_off_and_parsed():
    def over(child, category):
        return Derivation(parse_category(category), (child,), Combinator.TYPE_CHANGING)

    leaf = Derivation(parse_category("N"), word="dogs", tag="NNS")
    trees = [over(over(over(leaf, "NP"), "N"), "NP"), over(leaf, "NP")]
    model = GenerativeModel.train([Sentence.of_derivation(tree, "", 1) for tree in trees], True, GenerativeSettings())
    (parse,) = parser_of(model).parse([[("dogs", "NNS")]], nbest=5)
    assert [each.derivation for each in parse.nbest] == trees[::-1]


def test_the_beam_widens_and_then_gives_way_to_fragments():
    model = trained()
    narrow = replace(model, search=replace(model.search, beta=0.3, attempts=1))
    tokens = treebank.tokens_of(treebank.sentences(60, seed=1))
    assert not all(parse.complete for parse in parser_of(narrow).parse(tokens))
    wider = replace(narrow, search=replace(narrow.search, attempts=5))
    assert all(parse.complete for parse in parser_of(wider).parse(tokens))
    broken, empty = parser_of(model).parse([[("the", "DT"), ("the", "DT"), ("dog", "NN"), ("ran", "VBD")], []])
    assert (broken.complete, broken.log_prob, broken.heads) == (False, -math.inf, [4, 3, 4, 0])
    assert str(broken.derivation.category) == "FRAG" and empty.derivation is None and empty.heads == []


def test_supplied_scores_are_decoded_as_enumeration_does():
    parser, grammar = parser_of(trained("Baseline"), math.inf), trained("Baseline").grammar
    words = [[word for word, _ in tokens[:5]] for tokens in SHORT]
    scores = list(torch.randn(len(words), 5, len(parser.categories), generator=torch.Generator().manual_seed(0)))
    scores = [matrix.masked_fill(matrix < -0.3, -math.inf) for matrix in scores]
    for weight in (0, 0.5):
        for sentence, matrix, parse in zip(
            words, scores, parser.decode(words, scores, rule_weight=weight), strict=True
        ):
            allowed = [
                {entry for entry, score in zip(grammar.entries, row, strict=True) if score > -math.inf}
                for row in matrix
            ]
            totals = [
                sum(
                    row[grammar.entry_numbers[str(leaf.category)]]
                    for row, leaf in zip(matrix.tolist(), tree.leaves(), strict=True)
                )
                + weight * sum(grammar.table.scores[grammar.production_numbers[rule]] for rule in rules)
                for tree, rules in all_derivations(grammar, [(word, BLANK) for word in sentence], allowed)
            ]
            assert parse.log_prob == pytest.approx(max(totals, default=-math.inf), abs=1e-5)


def test_supplied_scores_may_have_their_own_columns_and_are_checked():
    parser, words = parser_of(trained()), [["Kim", "ran", "."]]
    columns, scores = ["n", "s:dcl\\np", ".", "S/S"], [np.log(np.eye(3, 4) + 0.01)]
    assert parser.decode(words, scores, columns)[0].categories == ["N", treebank.VP, "."]
    assert not parser.decode(words, [np.full((3, 4), -np.inf)], columns)[0].complete
    for given, message in (
        ([np.zeros((3, 5))], r"\(3, 5\); expected \(3, 4\)"),
        ([np.full((3, 4), np.nan)], "NaN"),
        ([], "0 arrays"),
    ):
        with pytest.raises(InputError, match=message):
            parser.decode(words, given, columns)
