"""The universal preset, and the options beyond the 2013 paper."""

import json
from collections import Counter
from itertools import product
from math import inf

import numpy as np
import pytest
import torch
from enumeration import all_derivations, build, random_problem
from hypothesis import given
from hypothesis import strategies as st
from support import SAMPLE, iterated, metrics, on_cpu, results

from hdpccg import Parser
from hdpccg.chart.engine import Engine
from hdpccg.corpus.packed import Packing
from hdpccg.corpus.packing import pack
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.tagging import Tagging
from hdpccg.corpus.tagsets import BUILT_IN
from hdpccg.corpus.vocabulary import HYPHEN, PUNCTUATION, Vocabulary, encoded
from hdpccg.evaluation.attachment import Attachment
from hdpccg.grammar.combinators import Extensions
from hdpccg.grammar.dependencies import CONTENT_WORD, RANKS, dependency_heads
from hdpccg.models.induction.events import Scorer
from hdpccg.models.induction.harmony import basic_order
from hdpccg.models.induction.initial_grammar import overgenerate
from hdpccg.models.induction.learner import InductionLearner
from hdpccg.models.induction.settings import Conventions, InductionSettings, ModelSettings, WordClasses


def tokens(text):
    return [tuple(token.split("/")) for token in text.split()]


def packed(lines, packing):
    sentences = [Sentence(*map(list, zip(*tokens(line), strict=True))) for line in lines]
    return pack(sentences, Tagging(BUILT_IN["ud"], fine=False), packing).sequences


@pytest.mark.parametrize(
    ("treebank", "least"),
    [("ud/Japanese-GSD", 68), ("ud/Arabic-PADT-r1.2", 55), ("ud/Danish-DDT", 75), ("ud-more/Chinese-GSD", 45)],
)
def test_real_treebanks_stay_accurate(hdpccg, shared, tmp_path, treebank, least):
    hdpccg.ok("train", f"data.train={shared}/data/{treebank}", f"run_dir={tmp_path}")
    assert results(tmp_path)["accuracy"]["directed"] >= least


def test_a_mirrored_language_gets_the_mirrored_lexicon(hdpccg, sample_run, tmp_path):
    (tmp_path / "text").write_text(
        "".join(json.dumps(list(zip(s.words, s.tags, strict=True))[::-1]) + "\n" for s in read_sentences(SAMPLE))
    )
    hdpccg.ok("train", f"data.train={tmp_path}/text", f"run_dir={tmp_path}/run")
    for run, expected in (
        (sample_run, ["N/N", "N/N", r"(S\S)/N", r"(S\N)/(S\N)"]),
        (tmp_path / "run", [r"N\N", r"N\N", r"(S/S)\N", r"(S\N)\(S\N)"]),
    ):
        assert [Parser.load(run).lexicon[tag][0][0] for tag in ("DET", "ADJ", "ADP", "AUX")] == expected


def test_basic_order_tells_compounds_from_genitives():
    common = ["a/VERB a/ADP a/ADJ a/NOUN", "a/NOUN a/NOUN"] * 9
    assert basic_order(packed(common, Packing())) == (1, -1)
    assert basic_order(packed(common + ["a/NOUN a/ADJ a/NOUN"] * 5, Packing())) == (1, 1)
    assert basic_order(packed(["a/NOUN a/ADP a/VERB"] * 9, Packing())) == (-1, -1)
    assert basic_order(packed(["a/NOUN a/NOUN a/VERB"] * 9, Packing())) == (-1, -1)


@pytest.mark.parametrize(
    ("tree", "tags", "heads"),
    [
        (("S", (r"(S\S)/N", "N")), "VERB ADP NOUN", [0, 3, 1]),
        (("N", (("(S\\N)/N", "N"), r"S\S")), "PRON AUX NOUN ADV", [3, 3, 0, 3]),
        (("N", (r"(N\N)/S", "S")), "NOUN PRON VERB", [0, 3, 1]),
        ((("S", r"S\S"), r"S\S"), "AUX PART ADJ", [3, 3, 0]),
        (("N/N", "N"), "ADJ PRON", [2, 0]),
    ],
)
def test_function_words_give_way(tree, tags, heads):
    assert dependency_heads(build(tree), "ud", [RANKS.get(tag, CONTENT_WORD) for tag in tags.split()]) == heads


@given(
    st.lists(st.sampled_from([0, 0, 0, PUNCTUATION, HYPHEN]), min_size=1, max_size=9).filter(lambda types: 0 in types),
    st.data(),
)
def test_span_scores_match_their_definition(types, data):
    start, stop = sorted(data.draw(st.tuples(*[st.integers(0, len(types))] * 2)))
    grammar, weights = overgenerate(packed(["a/NOUN"], Packing()), InductionSettings())
    scorer = Scorer(
        grammar,
        Vocabulary(BUILT_IN["ud"], ["NOUN"]),
        Conventions("ud", True, False, False, 2.0),
        weights,
        brackets=True,
    )
    words = [position for position, each in enumerate(types) if each == 0]
    span = scorer(torch.tensor([[*encoded(types, True, [(start, stop)]), 0]]), torch.tensor([len(words)])).span[
        0, ..., 0
    ]

    def is_break(gap):
        return gap in (0, len(words)) or PUNCTUATION in types[words[gap - 1] : words[gap]]

    bracket = {word for word, position in enumerate(words) if start <= position < stop}
    for first, last in product(range(len(words)), repeat=2):
        own = set(range(first, last + 1))
        price = 2 * any(map(is_break, range(first + 1, last + 1))) * ((not is_break(first)) + (not is_break(last + 1)))
        assert first > last or span[first, last] == (
            -inf if own & bracket and own - bracket and bracket - own else -price
        )


def test_word_emissions_are_distributions_that_back_off_to_the_tag():
    settings = InductionSettings(model=ModelSettings(words=WordClasses.all, word_min_count=2))
    sequences = packed(
        ["Dogs/NOUN bark/VERB"] * 30 + ["dogs/NOUN eat/VERB meat/NOUN", "eat/VERB fish/NOUN"], settings.packing(15)
    )
    assert sequences.vocabulary.words == [("bark", "VERB"), ("dogs", "NOUN"), ("eat", "VERB")]
    learner = InductionLearner(sequences, settings, on_cpu())
    model = iterated(learner).model
    counts, weights, verbs = model.counts.lexical.numpy(), model.weights.lexical.exp().numpy(), [1, 2, 4]
    base = (counts[verbs].sum(1) + 1) / (counts[verbs].sum() + 3)
    for category in np.flatnonzero(weights[verbs].sum(0)):
        expected = (counts[verbs, category] + 10 * base) / (counts[verbs, category].sum() + 10)
        assert weights[verbs, category] / weights[verbs, category].sum() == pytest.approx(expected)


@pytest.mark.parametrize("composition", ["modifiers", "unrestricted"])
def test_normal_form_with_the_extensions_matches_enumeration(composition):
    names = ["S", "N", "S/S", r"(S\N)/N", r"(N\N)/(S/N)", "punct"]
    problem = random_problem(names, [5, 4], seed=1, composition=composition, extensions=Extensions(True, True, True))
    expected = problem.enumerated()
    assert {">TB", ">B2", "lp", "rp"} <= {
        node.combinator.value for each in expected for tree in each.trees for node in tree.nodes() if node.children
    }
    found = Engine.choose("cpu").backend.expectations(*problem).log_partition
    assert found.tolist() == pytest.approx([each.log_partition for each in expected])


def test_raising_adds_extraction_but_no_spurious_derivation():
    def derivations(names, extensions):
        grammar = random_problem(["S", "N", "S/S", r"(S\N)/N", r"(N\N)/(S/N)"], [1], 0, extensions=extensions).grammar
        return len(
            all_derivations(
                grammar, [[c for c in grammar.lexical_categories if str(c) == name] for name in names.split()]
            )
        )

    for names, without, with_both in (
        (r"N (S\N)/N N", 1, 1),
        (r"N S/S (S\N)/N N", 1, 1),
        (r"N (N\N)/(S/N) N (S\N)/N", 0, 1),
    ):
        assert (derivations(names, Extensions()), derivations(names, Extensions(True, True))) == (without, with_both)


@pytest.mark.parametrize("experiment", ["paper", "universal"])
@pytest.mark.parametrize(
    ("option", "sign"),
    [
        ("grammar.punctuation=true", " punct rp"),
        ("grammar.complex_arguments=true", r"/(S\\N)"),
        ("grammar.complex_roots=true", r'"S\\N",' + '\n  "S/N",\n  "N"'),
        ("grammar.max_arity=3", r"((S\\N)/N)/N"),
        ("grammar.second_order=true", ">B2"),
        ("grammar.type_raising=true", ">TB"),
        ("model.words=all", '"river"'),
    ],
    ids=lambda value: value.partition("=")[0] if "=" in value else "",
)
def test_each_extension_trains_is_stored_and_parses_as_in_training(hdpccg, tmp_path, experiment, option, sign):
    without_roles = "grammar.roles=false", "grammar.second_order=false", "model.words=function"
    common = f"experiment={experiment}", *(each for each in without_roles if each.split("=")[0] not in option)
    hdpccg.ok(
        "train", *common, *set(without_roles) - set(common), "training.max_iterations=1", f"run_dir={tmp_path}/plain"
    )
    assert sign not in (tmp_path / "plain/model.json").read_text().partition('"words"')[2]
    check_parses_as_in_training(hdpccg, tmp_path / "run", *common, option)
    assert sign in (tmp_path / "run/model.json").read_text()


@pytest.mark.parametrize(
    ("options", "sign"),
    [
        ("", "N:subject:whole"),
        ("grammar.punctuation=true", "punct:marker:whole rp"),
        ("grammar.complex_arguments=true grammar.type_raising=true", "S/N:object:whole"),
        ("grammar.complex_roots=true", r"S\\N:root:whole"),
        ("grammar.max_arity=3", r"((S\\N)/N)/N:main"),
        ("grammar.max_arity=1", "S/N:main"),
        ("grammar.composition=none", "S:main:right"),
        ("grammar.composition=unrestricted", ">B"),
        ("grammar.heads=functor model.estimator=mle", "N:object:whole"),
        ("grammar.lexicon=neighbours grammar.ordered_roots=true model.weights=paper", "N:marked:whole"),
    ],
    ids=lambda value: value if "=" in value else "",
)
def test_each_extension_goes_with_roles(hdpccg, tmp_path, options, sign):
    check_parses_as_in_training(hdpccg, tmp_path, *options.split())
    assert sign in (tmp_path / "model.json").read_text()


def check_parses_as_in_training(hdpccg, tmp_path, *settings):
    short = "model.word_min_count=2", "training.max_iterations=2"
    hdpccg.ok("train", *settings, *short, f"data.dev={SAMPLE}", f"run_dir={tmp_path}")
    assert metrics(tmp_path)[0]["dev_log_likelihood"] == pytest.approx(metrics(tmp_path)[1]["log_likelihood"])
    hdpccg.ok("parse", f"checkpoint={tmp_path}", f"input={SAMPLE}", f"output={tmp_path}/out")
    report = json.loads(hdpccg.ok("evaluate", f"gold={SAMPLE}", f"predicted={tmp_path}/out", "format=json").out)
    assert (
        report["directed"] == results(tmp_path)["accuracy"]["directed"] == results(tmp_path)["dev_accuracy"]["directed"]
    )
    assert report["incomplete"] == 0


@pytest.mark.parametrize("experiment", ["paper", "universal"])
def test_a_seed_lexicon_pins_and_forbids(hdpccg, tmp_path, experiment):
    (tmp_path / "seeds").write_text(
        "# mine\nIn/ADP pin (N\\N)/N\nin/ADP pin ((S\\S)/N)\nADP forbid (S\\S)/N\ndet pin N/N\nINTJ pin S\n"
    )
    train = "train", f"experiment={experiment}", f"grammar.seed_lexicon={tmp_path}/seeds", f"run_dir={tmp_path}/run"
    assert "seeds:6: the model has no tag INTJ" in hdpccg.ok(*train).err
    parses = Parser.load(tmp_path / "run").parse([zip(s.words, s.tags, strict=True) for s in read_sentences(SAMPLE)])
    used = Counter(
        (word.lower() == "in", tag, category)
        for p in parses
        if p.complete
        for word, tag, category in zip(p.words, p.tags, p.categories, strict=True)
    )
    assert {category for is_in, _, category in used if is_in} <= {r"(N\N)/N", r"(S\S)/N"} and used[
        True, "ADP", r"(S\S)/N"
    ]
    assert {category for _, tag, category in used if tag == "DET"} == {"N/N"} and not used[False, "ADP", r"(S\S)/N"]
    (tmp_path / "seeds").write_text("DET pin N\n")
    assert "grammar.seed_lexicon was a file with the hash" in hdpccg.error(*train, "resume=true")


@pytest.mark.parametrize(
    ("line", "message"), [("DET N/N", "pin or forbid"), ("DET pin N/", "not a category"), ("DET pin NP/N", "S and N")]
)
def test_a_bad_seed_lexicon_names_its_line(hdpccg, tmp_path, line, message):
    (tmp_path / "seeds").write_text(f"\n{line}\n")
    error = hdpccg.error("train", f"grammar.seed_lexicon={tmp_path}/seeds", f"run_dir={tmp_path}/run")
    assert "seeds:2: " in error and message in error


@pytest.mark.parametrize(
    "line",
    [
        "(S (PRON I) (VERB saw) (X (NOUN men) (PUNCT ,) (ADP with) (NOUN hats)))",
        json.dumps({"words": tokens("I/PRON saw/VERB men/NOUN ,/PUNCT with/ADP hats/NOUN"), "brackets": [[2, 6]]}),
    ],
    ids=["penn", "jsonl"],
)
def test_brackets_constrain_training_only_on_request(hdpccg, tmp_path, line):
    def share(*settings):
        hdpccg.ok("train", "data.train=-", f"run_dir={tmp_path}", "overwrite=true", *settings, stdin=line.encode())
        return dict(Parser.load(tmp_path).lexicon["ADP"]).get(r"(N\N)/N", 0)

    assert share() < 0.5 < 0.9 < share("data.brackets=true")
    assert "has none" in hdpccg.error("train", "data.brackets=true", f"run_dir={tmp_path}/other")


def test_the_bootstrap_interval_matches_plain_resampling():
    random = np.random.default_rng(1)
    lengths = random.integers(1, 12, 300)
    right = np.repeat(random.random(300) < 0.7, lengths)
    attachment = Attachment()
    attachment.add(np.zeros(len(right), int), (~right).astype(int), lengths, np.zeros(len(right), int), ["X"])
    hits, draws = (
        np.add.reduceat(right, np.cumsum(lengths) - lengths, dtype=int),
        random.integers(300, size=(4000, 300)),
    )
    expected = np.percentile(100 * hits[draws].sum(1) / lengths[draws].sum(1), (2.5, 97.5))
    assert attachment.report()["directed_interval"] == pytest.approx(expected, abs=0.5)
