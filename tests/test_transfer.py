"""Cross-formalism transfer: binarisation, the latent sum against enumeration, and the commands."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import torch
import treebank
import yaml
from all_derivations import all_derivations
from slow_features import feature_counter
from support import ROOT, on_cpu, results

from hdpccg import Parser, evaluate, train
from hdpccg.corpus.readers import read_sentences
from hdpccg.disk_cache import DiskCache
from hdpccg.forest.beam import Beam
from hdpccg.forest.forest import PARENT, START, STOP
from hdpccg.forest.productions import Kind
from hdpccg.models.loglinear.features import ForestWithTokens
from hdpccg.models.loglinear.learner import LogLinearLearner
from hdpccg.models.loglinear.model import LogLinearModel
from hdpccg.models.loglinear.objective import Term, likelihood
from hdpccg.models.loglinear.settings import ModelSettings, SupertaggerSettings
from hdpccg.models.transfer import pretraining
from hdpccg.models.transfer.binarisation import Binariser, unbinarised
from hdpccg.models.transfer.conventions import TargetConventions
from hdpccg.models.transfer.joint import NO_PHRASE, SpanLabels, with_labels
from hdpccg.models.transfer.preparation import prepare
from hdpccg.models.transfer.roles import frames_and_roles
from hdpccg.models.transfer.self_training import crossing_edges, parsed_under_brackets
from hdpccg.models.transfer.settings import Binarisation, CoarseSettings, TransferSettings
from hdpccg.runs.model_files import read_model
from hdpccg.supervised.settings import Attempt

pytestmark = pytest.mark.xdist_group("forests")

CPU = torch.device("cpu")
TRAIN = "train", "experiment=transfer", "device=cpu", "training.max_iterations=5"


def penn(tmp_path, text):
    (tmp_path / "trees.mrg").write_text(text)
    return list(read_sentences(tmp_path / "trees.mrg"))


def binarised(tmp_path, text, method="learned", target=()):
    conventions = TargetConventions((each.derivation, each.tags) for each in target)
    return Binariser(conventions, Binarisation(method)).binarised(penn(tmp_path, text)[0]).derivation


def shape(tree):
    return tree.fold(lambda leaf, _: leaf.word, lambda _, parts: f"({' '.join(parts)})")


def test_traces_and_function_tags_go_and_heads_are_found(tmp_path):
    text = "((S (NP-SBJ-1 (NNP Kim)) (VP (VBD tried) (S (NP-SBJ (-NONE- *-1)) (VP (TO to) (VP (VB sleep))))) (. .)))"
    tree = binarised(tmp_path, text)
    assert tree.heads() == [2, 0, 2, 3, 2]
    assert [str(node.category) for node in tree.nodes()][:6] == ["S", "@S", "NP+NNP", "VP", "VBD", "S+VP"]
    assert frames_and_roles(tree) == (["", "S-T", "VP-V", "", ""], ["NP >V", "root", "S <V", "VP <T", ". <V"])
    spans = [(3, 4, "VP+VB"), (2, 4, "S+VP"), (0, 4, "@S")]
    assert unbinarised(spans, [True] * 5) == [(3, 4, "VP"), (2, 4, "VP"), (2, 4, "S")]


def test_flat_phrases_are_bracketed_as_the_target_trees_are(tmp_path):
    text, target = "(VP (VBD saw) (NP (DT the) (JJ old) (NN dog)) (RB today))", treebank.sentences()
    assert shape(binarised(tmp_path, text, "left", target)) == "((saw ((the old) dog)) today)"
    assert shape(binarised(tmp_path, text, "right", target)) == "(saw ((the (old dog)) today))"
    assert shape(binarised(tmp_path, text, "learned", target)) == "((saw (the (old dog))) today)"
    (tmp_path / "other.auto").write_text(
        "(<T N 1 2> (<T N/N 1 2> (<L X DT DT a X>) (<L N/N JJ JJ red N/N>) ) (<L N NN NN cat N>) )\n"
    )
    assert "((the old) dog)" in shape(binarised(tmp_path, text, "learned", read_sentences(tmp_path / "other.auto")))


@pytest.fixture(scope="module")
def learner(tmp_path_factory):
    plain, joint = (
        yaml.safe_load((ROOT / f"hdpccg/conf/experiment/{name}.yaml").read_text()) for name in ("loglinear", "transfer")
    )
    settings = TransferSettings(
        SupertaggerSettings(epochs=1), ModelSettings(**plain["model"]), transfer=CoarseSettings(**joint["transfer"])
    )
    coarse = penn(tmp_path_factory.mktemp("coarse"), treebank.penn_style(treebank.sentences(60, 2)))
    return LogLinearLearner(
        prepare(treebank.sentences(40), True, coarse, settings, DiskCache(None)), settings, on_cpu()
    )


def random_weights(learner, seed=0):
    return torch.from_numpy(np.random.default_rng(seed).normal(0, 0.3, len(learner.initial_state().point.position)))


def test_the_sum_over_latent_labels_and_its_gradient_are_those_of_enumeration(learner):
    tokens = [("Kim", "NNP"), ("ran", "VBD"), ("with", "IN"), ("Lee", "NNP"), (".", ".")]
    model = replace(learner.model(learner.initial_state()), weights=random_weights(learner).numpy())
    text, grammar, count = model.extractor.extract([tokens]), model.grammar, feature_counter(model)
    symbols = model.labeller.grammar.symbol_numbers
    options = {(0, 1): ["NNP", "IN"], (1, 2): ["VBD"], (1, 4): ["VP", "NP", "S"], (2, 4): ["PP", "VP"]}
    options = {span: [(symbols[name], 6) for name in names] for span, names in options.items()}
    keys, labels = zip(*((a << 32 | b, label) for (a, b), own in options.items() for label in own), strict=True)
    target = LogLinearModel.candidates(model, text, Attempt(Beam(), 1, False))
    forest = with_labels(target, SpanLabels(np.array(keys), np.array(labels), np.zeros(len(keys))))

    tagged, features = model.supertagger.log_probabilities(text), []
    entries = [{grammar.entries[each] for each in np.flatnonzero(row)} for row in model.filter.allowed(tagged, 1)]
    derivations = all_derivations(grammar, tokens, entries)
    for tree, productions in derivations:
        spans = sorted({(local.start, local.stop) for local in tree.local_trees()} | {(at, at + 1) for at in range(5)})
        chosen = [grammar.entry_numbers[each.left] for each in productions if each.kind is Kind.LEXICAL]
        for labelling in product(*(options.get(span, [(NO_PHRASE, 0)]) for span in spans)):
            counts = count(productions, tokens, text, dict(zip(spans, labelling, strict=True)))
            features.append(np.append(counts, tagged[range(5), chosen].sum()))
    assert len(features) >= 12 and len(np.unique(features, axis=0)) > len(derivations)

    term = Term.of(1, ForestWithTokens(forest, text, model.rules), model.features, np.zeros(len(forest.edges)))
    totals, scores = likelihood([term], torch.from_numpy(model.weights)).numpy(), np.array(features) @ model.weights
    assert totals[-1] == pytest.approx(np.logaddexp.reduce(scores), abs=1e-4)
    np.testing.assert_allclose(totals[:-2], (np.exp(scores - totals[-1]) @ np.array(features))[:-1], atol=1e-4)


def test_the_gradient_of_the_whole_objective_agrees_with_finite_differences(learner):
    weights, step = random_weights(learner), 1e-4 * random_weights(learner, 1)
    step[-1] = 0
    slope = (learner.loss(weights + step)[0] - learner.loss(weights - step)[0]) / 2
    assert slope == pytest.approx(float(learner.loss(weights)[1] @ step), rel=1e-4)


@pytest.fixture
def data(tmp_path):
    (tmp_path / "coarse").write_text(treebank.penn_style(treebank.sentences(150, 2)))
    return f"data.train={treebank.write(tmp_path / 'train', treebank.sentences(30))}", f"data.coarse={tmp_path}/coarse"


def test_without_coarse_trees_it_is_the_log_linear_model(hdpccg, data, tmp_path):
    hdpccg.ok(*TRAIN, data[0], f"run_dir={tmp_path}/transfer")
    hdpccg.ok("train", "experiment=loglinear", *TRAIN[2:], data[0], f"run_dir={tmp_path}/plain")
    ours, plain = (read_model(tmp_path / name) for name in ("transfer", "plain"))
    assert ours.description == plain.description and ours.tensors["weights"][:-1].any()
    np.testing.assert_array_equal(ours.tensors["weights"], plain.tensors["weights"])


def test_coarse_trees_improve_a_parser_of_few_trees_beyond_their_tags(tmp_path):
    """Both parsers have gold tags, so the gain is that of the trees."""
    coarse = penn(tmp_path, treebank.penn_style(treebank.sentences(200, 2)))
    held_out = treebank.sentences(100, 1)
    gains = []
    for draw in 3, 4, 5:
        scores = [
            evaluate(held_out, train(treebank.sentences(8, draw), "transfer", settings).parse(held_out))
            for settings in ({}, {"data.coarse": coarse, "transfer.network": 0})
        ]
        plain, joint = (each["unlabelled"]["f1"] for each in scores)
        gains.append(joint - plain)
    assert np.mean(gains) > 1


def test_a_parse_has_both_trees_and_the_report_has_joint_features(hdpccg, data, tmp_path):
    dev = treebank.write(tmp_path / "dev", treebank.sentences(30, 1))
    hdpccg.ok(*TRAIN, *data, f"data.dev={dev}", f"run_dir={tmp_path}/run")
    assert results(tmp_path / "run")["scores"]["dev"]["unlabelled"]["f1"] > 85
    parse = "parse", f"checkpoint={tmp_path}/run", "input=-"
    line = b"the/DT dog/NN saw/VBD a/DT cat/NN ./.\n"
    phrases = hdpccg.ok(*parse, "format=phrases", stdin=line).out
    assert "(NP (DT the) (NN dog)) (VP (VBD saw) (NP (DT a) (NN cat)))" in phrases
    record = json.loads(hdpccg.ok(*parse, "format=jsonl", stdin=line).out)
    assert record["heads"] == [2, 3, 0, 5, 3, 3] and [2, 5, "VP"] in record["phrases"]
    assert "Heaviest joint features" in hdpccg.ok("report", f"checkpoint={tmp_path}/run", "output=-").out


def test_target_trees_without_tags_get_a_tagger(hdpccg, data, tmp_path):
    assert "a tagger is trained" in hdpccg.ok(*TRAIN, *data, "data.tags=ignore", f"run_dir={tmp_path}/run").err
    (parse,) = Parser.load(tmp_path / "run").parse([["Kim", "chased", "a", "bird", "."]])
    assert parse.heads == [2, 0, 4, 2, 2] and {(1, 2, "VBD"), (2, 4, "NP")} <= set(parse.phrases)


def test_coarse_data_must_be_trees(hdpccg, data, tmp_path):
    (tmp_path / "coarse").write_text("a/DT dog/NN\n")
    assert "coarse:1: data.coarse needs Penn-style trees" in hdpccg.error(*TRAIN, *data, f"run_dir={tmp_path}/run")


@pytest.fixture(scope="module")
def coarse(tmp_path_factory):
    return penn(tmp_path_factory.mktemp("coarse"), treebank.penn_style(treebank.sentences(150, 2)))


def transferred(coarse, trees=12, draw=0, **settings):
    own = {f"transfer.{key}": value for key, value in settings.items() if key != "cache_dir"}
    given = {"data.coarse": coarse, "data.cache_dir": settings.get("cache_dir"), "training.max_iterations": 5}
    return train(treebank.sentences(trees, draw), "transfer", given | own | {"front_end": False})


@pytest.fixture(scope="module")
def parser(coarse):
    return transferred(coarse)


def test_an_edge_scores_its_features_and_the_networks_weighted_score(parser):
    model = parser._decoder.model
    sentences = [each.tokens for each in treebank.sentences(5, 1)]
    attempt = next(model.search.schedule())
    alone, doubled = (replace(model, network_weight=weight).scored_forest(sentences, attempt) for weight in (0, 2))
    proposed = model._proposer.scored_forest(sentences, attempt)

    def by_edge(scored):
        forest = scored.forest
        keys = np.hstack([*(forest.at(role)[:, :6] for role in range(3)), forest.edges[:, 3:]])
        return map(tuple, keys.tolist())

    of_network = dict(zip(by_edge(proposed), proposed.scores, strict=True))
    assert np.ptp(proposed.scores) > 1
    np.testing.assert_allclose(
        doubled.scores - alone.scores, [2 * of_network[key] for key in by_edge(alone)], atol=1e-3
    )


def test_crossing_edges_are_those_whose_words_overlap_a_phrase_in_part(parser, coarse):
    model = parser._decoder.model
    sentences = [each for each in coarse if len(each.words) < 8][:4]
    forest = model._proposer.scored_forest([each.tokens for each in sentences], Attempt(Beam(), np.inf, True)).forest
    expected = []
    for start, stop in forest.at(PARENT)[:, [START, STOP]]:
        row = forest.sentence_of(start)
        words = {place for place, word in enumerate(sentences[row].words) if word.isalpha()}
        own = words & set(range(start - forest.bounds[row], stop - forest.bounds[row]))
        phrases = [words & set(range(first, end)) for first, end, _ in sentences[row].phrases]
        expected.append(any(own & each and own - each and each - own for each in phrases))
    assert crossing_edges(forest, sentences).tolist() == expected and 0 < sum(expected) < len(expected)


def test_brackets_mend_the_networks_parses(coarse):
    network = transferred(coarse, self_training=0, coarse_epochs=0)._decoder.model.network
    gold = {tuple(each.words): each.heads for each in treebank.sentences(150, 2)}
    right = [
        sum(each.heads == gold[tuple(each.words)] for each in parsed_under_brackets(network, sentences))
        for sentences in (coarse, [replace(each, phrases=()) for each in coarse])
    ]
    assert right[0] > right[1]


def test_the_network_does_no_harm_with_a_handful_of_trees(parser):
    gold = treebank.sentences(100, 1)
    plain = train(treebank.sentences(12), "loglinear", {"front_end": False})
    ours, theirs = (evaluate(gold, each.parse(gold))["unlabelled"]["f1"] for each in (parser, plain))
    assert ours > theirs - 1


def test_one_first_stage_serves_every_target_treebank(coarse, tmp_path, monkeypatch):
    stages, trained = [], pretraining._trained
    monkeypatch.setattr(pretraining, "_trained", lambda *given: stages.append(given[2]) or trained(*given))
    quick = {"coarse_epochs": 1, "target_epochs": 1, "self_training": 0, "cache_dir": tmp_path}
    first, _, again = (transferred(coarse, draw=draw, **quick)._decoder.model.network for draw in (0, 1, 0))
    assert stages == [pretraining._ON_COARSE_TREES, *[pretraining._ON_TARGET_TREES] * 2]
    assert all((first.weights[name] == again.weights[name]).all() for name in first.weights)


def test_an_overlong_sentence_gets_fragments_and_leaves_the_others_alone(parser):
    short = [each.tokens for each in treebank.sentences(5, 1)]
    *together, overlong = parser.parse([*short, short[0] * 70])
    assert [each.log_prob for each in together] == pytest.approx([each.log_prob for each in parser.parse(short)])
    assert not overlong.complete and overlong.heads.count(0) == 1


def test_the_papers_model_has_no_network_and_no_roles(coarse, tmp_path):
    parser = transferred(coarse, network=0, roles=False, binarisation="paper", forests=None)
    parser.save(tmp_path)
    assert not any(name.startswith(("network", "frame", "role")) for name in read_model(tmp_path).tensors)
    gold = treebank.sentences(30, 1)
    assert evaluate(gold, Parser.load(tmp_path).parse(gold))["unlabelled"]["f1"] > 80
