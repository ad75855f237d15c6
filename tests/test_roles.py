"""The role grammar: its rules, its scores, the directions that it reads off a text, and runs that predate it."""

import shutil
from collections import Counter
from math import inf, log

import pytest
import torch
from enumeration import all_derivations
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, metrics
from test_universal import packed, tokens

import hdpccg as library
from hdpccg import Parser
from hdpccg.chart.engine import Engine
from hdpccg.chart.grammar import compile_grammar
from hdpccg.corpus.packed import Packing
from hdpccg.corpus.vocabulary import encoded
from hdpccg.grammar.categories import Functor, S, parse_category
from hdpccg.grammar.combinators import Combinator
from hdpccg.models.induction.argument_model import variational_weights
from hdpccg.models.induction.earlier_preset import CHANGES
from hdpccg.models.induction.events import Scorer
from hdpccg.models.induction.roles.directions import find_directions
from hdpccg.models.induction.roles.rules import split_by_role
from hdpccg.models.induction.roles.symbols import Place, Role, Symbol, plain_derivation, plain_rule
from hdpccg.models.induction.settings import ModelSettings
from hdpccg.training.presets import compose


@pytest.fixture(scope="module")
def parser(sample_run):
    return Parser.load(sample_run)


def derivations(grammar, names):
    allowed = [[leaf for leaf in grammar.lexical_categories if str(leaf.category) == name] for name in names.split()]
    return all_derivations(grammar, allowed, normal_form=False)


def test_every_rule_refines_a_rule_of_ccg(parser):
    def applied(functor, secondary, degree):
        if degree == 0:
            assert functor.argument == secondary
            return functor.result
        return Functor(applied(functor, secondary.result, degree - 1), secondary.slash, secondary.argument)

    rules = [plain_rule(rule) for rule in parser._decoder.model.grammar.rules if rule.primary is not None]
    assert {rule.combinator.value for rule in rules} >= {">", "<", ">Bx", "<B", "<B2"}
    for rule in rules:
        name = rule.combinator.value
        functor, secondary = (rule.left, rule.right) if name[0] == ">" else (rule.right, rule.left)
        assert functor.slash == {">": "/", "<": "\\"}[name[0]]
        assert applied(functor, secondary, ("B" in name) + ("2" in name)) == rule.parent


@pytest.mark.parametrize("names", [r"S/S N S/S S\N S\S", r"N/N N N\N (S\N)/N N S\S", r"N S\N (S\S)/N N N\N"])
def test_no_analysis_has_two_derivations(names):
    grammar = split_by_role(compile_grammar(dict.fromkeys([*names.split(), "S", r"N\N", r"S\S"])))

    def analysis(tree):
        roles = {
            local.dependent: local.node.children[1 - local.node.head].category.role for local in tree.local_trees()
        }
        return tuple(tree.heads()), tuple(sorted(roles.items()))

    trees = [tree for tree in derivations(grammar, names) if "parataxis" not in str(tree)]
    found = Counter(map(analysis, trees))
    assert len(found) > 1 and set(found.values()) == {1}


def test_a_phrase_that_modifies_shows_its_change_of_type():
    grammar = split_by_role(compile_grammar(["N", "N/N", "S", r"S\S"]))
    trees = {str(plain_derivation(tree)) for tree in derivations(grammar, "S N/N N")}
    assert trees == {r"{S {S 0} {S\S {N {N/N 1} {N 2}}}}"}


def test_a_verb_that_shares_its_subject_heads_the_other(parser):
    (parse,) = parser.parse([tokens("She/PRON will/AUX start/VERB singing/VERB songs/NOUN")])
    assert parse.categories == ["N", r"(S\N)/(S\N)", r"(S\N)/(S\N)", r"(S\N)/N", "N"]
    assert (parse.heads, parse.labels) == ([3, 3, 0, 3, 4], ["nsubj", "aux", "root", "xcomp", "obj"])


@pytest.mark.parametrize("backend", ["numba", "torch"])
@pytest.mark.parametrize(
    "text", ["go/VERB ,/PUNCT Ann/PROPN left/VERB", "Ann/PROPN Lee/PROPN ran/VERB", "we/PRON left/VERB early/ADV"]
)
def test_the_likelihood_matches_enumeration(parser, backend, text):
    model = parser._decoder.model
    grammar, conventions, weights = model.grammar, model.conventions, model.weights
    types = model.vocabulary.types_of(tokens(text)).tolist()
    places = [place for place, each in enumerate(types) if each >= 0]
    tags = [tokens(text)[place][1] for place in places]
    gaps = {word for word, place in enumerate(places) if place and types[place - 1] < 0}
    rule_weights = {(rule.parent, rule.left, rule.right): weights.rule[at] for at, rule in enumerate(grammar.rules)}

    def of_span(symbol, start, stop):
        if symbol.name == (r"S\S:advcl:whole" if start in gaps else r"S\S:parataxis:whole"):
            return -inf
        loose_ends = sum(edge not in {0, len(places), *gaps} for edge in (start, stop))
        straddling = conventions.punctuation_penalty * loose_ends * any(start < gap < stop for gap in gaps)
        return -straddling - conventions.distance_penalty * log(stop - start) * (symbol.place is Place.RIGHT)

    def of_leaf(symbol, word):
        def continues_name(at):
            return 0 < at < len(tags) and at not in gaps and tags[at - 1] == tags[at] == "PROPN"

        for_name = {r"N\N:nmod:whole": continues_name(word), "N/N:nmod:whole": -continues_name(word + 1)}
        own = weights.lexical[types[places[word]], grammar.lexical_categories.index(symbol)]
        return own + conventions.name_preference * for_name.get(symbol.name, 0) + of_span(symbol, word, word + 1)

    def score(tree):
        total = weights.root[grammar.roots.index(tree.category)]
        total = total + sum(of_leaf(leaf.category, word) for word, leaf in enumerate(tree.leaves()))
        for node, start, stop, _, _ in tree.local_trees():
            total += rule_weights[node.category, *(child.category for child in node.children)]
            total += of_span(node.category, start, stop)
        return total

    trees = all_derivations(grammar, [grammar.lexical_categories] * len(places), normal_form=False)
    lengths = torch.tensor([len(places)])
    scores = Scorer(grammar, model.vocabulary, conventions, weights)(torch.tensor([encoded(types, True)]), lengths)
    found = Engine.choose("cpu", backend).backend.expectations(grammar, scores, lengths).log_partition
    assert found.item() == pytest.approx(torch.stack(list(map(score, trees))).logsumexp(0).item())


def test_each_group_of_contexts_has_a_base_of_its_own():
    counts = 9 * torch.rand((5, 4), dtype=torch.float64, generator=torch.Generator().manual_seed(0))
    support, groups = counts > 1, torch.tensor([0, 1, 0, 2, 1])
    found = variational_weights(counts, support, ModelSettings(), groups)
    for group in range(3):
        own = groups == group
        assert torch.allclose(found[own], variational_weights(counts[own], support[own], ModelSettings()))


def test_pruning_leaves_every_string_of_tags_a_derivation():
    tags = ["NOUN", "VERB", "ADP", "CCONJ", "DET"]
    parser = library.train([[("a", "NOUN"), ("b", "VERB")]] * 20_000 + [[("c", tag) for tag in tags]])
    assert len(parser._decoder.model.grammar.rules) < 100

    @given(st.lists(st.sampled_from(tags), min_size=1, max_size=8))
    def check(string):
        assert parser.parse([[("d", tag) for tag in string]])[0].complete

    check()


def test_confidences_add_up_the_roles_of_a_category(parser):
    (parse,) = parser.parse([tokens("Dogs/NOUN chase/VERB cats/NOUN")], nbest=1000, confidences=True)
    weights = torch.tensor([each.log_prob for each in parse.nbest]).softmax(0)
    for word, category in enumerate(parse.categories):
        expected = sum(
            weight for weight, each in zip(weights, parse.nbest, strict=True) if each.categories[word] == category
        )
        assert parse.confidences[word] == pytest.approx(float(expected), abs=1e-4)


def test_the_best_parses_are_distinct_derivations(parser):
    sentences = [tokens("go/VERB ,/PUNCT see/VERB the/DET show/NOUN"), tokens("he/PRON will/AUX go/VERB see/VERB")]
    for parse in parser.parse(sentences, nbest=200):
        assert len({each.derivation for each in parse.nbest}) == len(parse.nbest) > 50


def test_each_construction_has_a_direction_of_its_own():
    lines = ["if/SCONJ Ann/PROPN house/NOUN in/ADP sees/VERB big/ADJ dog/NOUN", "runs/VERB house/NOUN in/ADP"] * 20
    lines += ["without/ADP dog/NOUN ,/PUNCT sees/VERB dog/NOUN"] * 6
    sequences = packed(lines, Packing(word_classes=("ADP",), marks=True))
    directions = find_directions(sequences)
    assert (directions.adpositions, directions.verbs, directions.nouns, directions.modifiers["ADJ"]) == (-1, 1, -1, -1)
    markers = directions.markers[sequences.vocabulary.types_of(tokens("if/SCONJ in/ADP without/ADP"))]
    assert (markers > 0).tolist() == [True, False, True]


def test_a_symbol_is_known_by_its_name():
    symbol = Symbol.of(parse_category(r"(S\N)[conj]"), Role.CONJUNCT)
    assert Symbol.named(str(symbol)).category == symbol.category != S


def test_type_changes_survive_the_writers(parser, tmp_path):
    (best,) = parser.parse([tokens("Every/DET day/NOUN ,/PUNCT we/PRON feed/VERB it/PRON ./PUNCT")], nbest=100)
    changes_type = [each for each in best.nbest if Combinator("tc") in [n.combinator for n in each.derivation.nodes()]]
    parse = changes_type[0]
    for form in ("jsonl", "auto"):
        library.write([parse], tmp_path / form, format=form)
        (read,) = library.read(tmp_path / form)
        assert str(read.derivation) == str(parse.derivation)


def test_the_table_of_changes_is_the_presets():
    _, settings = compose("universal", {})
    assert {key: getattr(getattr(settings, key.split(".")[0]), key.split(".")[1]) for key in CHANGES} == {
        key: now for key, (_, now) in CHANGES.items()
    }


def test_a_run_from_before_roles_resumes_again_and_again(hdpccg, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "tests/fixtures/v1-universal", tmp_path / "run"))
    resume = "train", "data.train=text.txt", "run_dir=.", "resume=true", "training.tolerance=0"
    for last in (4, 5):
        assert "keeps the settings that it had" in hdpccg.ok(*resume, f"training.max_iterations={last}").err
    assert [each["iteration"] for each in metrics(tmp_path / "run")] == [4, 5]
    assert not Parser.load(".")._decoder.model.has_roles
    assert "model.words was function and is now none" in hdpccg.error(*resume, "model.words=none")


def test_a_new_run_without_roles_is_not_taken_for_an_earlier_one(hdpccg, tmp_path):
    hdpccg.ok("train", "grammar.roles=false", "training.max_iterations=1", f"run_dir={tmp_path}")
    assert "grammar.roles was False" in hdpccg.error("train", f"run_dir={tmp_path}", "resume=true")
