"""Training: against the authors' program, and against slow twins."""

from collections import Counter, defaultdict
from itertools import pairwise
from math import exp, inf, log

import numpy as np
import pytest
import torch
from enumeration import all_derivations
from support import SAMPLE, iterated, metrics, on_cpu, results

from hdpccg import CCGDistribution
from hdpccg.corpus.cache import load_corpus
from hdpccg.corpus.packed import Packing
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.settings import Reading
from hdpccg.disk_cache import cache_folder
from hdpccg.grammar.categories import CONJ, S
from hdpccg.models.induction.events import Scorer
from hdpccg.models.induction.initial_grammar import overgenerate
from hdpccg.models.induction.learner import InductionLearner
from hdpccg.models.induction.settings import Estimator, InductionSettings, ModelSettings, WeightForm


def sequences_of(path, packing=None):
    return load_corpus(path, Reading(), None, packing or Packing(), cache_folder()).sequences


def reference(shared, name):
    return [line.split("\t") for line in (shared / "reference" / name).read_text().splitlines()[1:]]


def test_the_lexicon_equals_the_authors(shared, wsj15):
    sequences = sequences_of(wsj15)
    grammar, weights = overgenerate(sequences, InductionSettings())
    pairs = {
        (str(grammar.lexical_categories[c]), sequences.vocabulary.tags[t])
        for t, c in weights.lexical.isfinite().nonzero().tolist()
    }
    assert pairs == {
        (category, tag) for category, tags in reference(shared, "wsj15-lexicon.tsv") for tag in tags.split()
    }


def test_derivation_counts_equal_the_authors(shared, wsj15):
    sequences = sequences_of(wsj15)
    grammar, weights = overgenerate(sequences, InductionSettings())
    rows = [
        torch.tensor([sequences.vocabulary.tags.index(tag) for tag in sentence.tags])
        for sentence in read_sentences(wsj15)
    ]
    tags, lengths = torch.nn.utils.rnn.pad_sequence(rows, batch_first=True), torch.tensor(list(map(len, rows)))
    conventions = InductionSettings().conventions(sequences.vocabulary.tagset)
    lexical = Scorer(grammar, sequences.vocabulary, conventions, weights)(tags, lengths).lexical
    as_s, as_n = (
        CCGDistribution(grammar, lexical, None, lengths, root_scores=root).count for root in torch.eye(2).log()
    )
    assert as_s.where(as_s > 0, as_n).tolist() == [
        int(count) for _, count in reference(shared, "wsj15-derivation-counts.tsv")
    ]


def test_the_paper_preset_reaches_the_authors_figures(hdpccg, wsj15, tmp_path):
    hdpccg.ok("train", "experiment=paper", f"data.train={wsj15}", f"run_dir={tmp_path}")
    assert metrics(tmp_path)[0]["log_likelihood"] == pytest.approx(-46_836.52, abs=0.02)
    short, everything = results(tmp_path)["accuracy"]["by_length"]
    assert short["directed"] >= 68 and everything["directed"] >= 61
    assert results(tmp_path)["unparsed"] == 4


@pytest.mark.parametrize("composition", ["modifiers", "unrestricted"])
def test_mle_likelihood_never_falls(hdpccg, tmp_path, composition):
    settings = (
        "model.estimator=mle",
        f"grammar.composition={composition}",
        "training.tolerance=0",
        "training.max_iterations=40",
    )
    hdpccg.ok("train", "experiment=paper", f"run_dir={tmp_path}", *settings)
    curve = [line["log_likelihood"] for line in metrics(tmp_path)]
    assert len(curve) == 40 and curve[-1] > curve[0] + 100
    assert all(after >= before - 1e-3 for before, after in pairwise(curve))


def events_of(tree, tags):
    """The (factor, context, outcome) triples of the paper's section 4."""
    yield "argument", "root", tree.category
    words = iter(tags)
    for node in tree.nodes():
        kind = ("left", "right")[node.head] if node.children else "leaf"
        yield "type", node.category, kind
        if not node.children:
            yield "tag", node.category, next(words)
            continue
        name = node.combinator.value
        cancelled = {"conj": CONJ, "&": "&"}.get(name) or node.children[name.startswith("<")].category.argument
        yield "argument", (node.category, kind), cancelled
        yield "combinator", (node.category, kind, cancelled), name


def slow_training(forests, settings, iterations):
    """The reference page's recipe, in dictionaries, on lists of all derivations."""

    def expect(weight):
        counts, log_likelihood = defaultdict(Counter), 0.0
        for forest in forests:
            scores = [exp(sum(weight(*event) for event in events)) for events in forest]
            log_likelihood += log(sum(scores))
            for events, score in zip(forest, scores, strict=True):
                for factor, context, outcome in events:
                    counts[factor, context][outcome] += score / sum(scores)
        return counts, log_likelihood

    def psi(value):
        return torch.tensor(value, dtype=torch.float64).digamma().item()

    def estimate(counts, first):
        overall, table = defaultdict(Counter), {}
        for (factor, _), outcomes in counts.items():
            overall[factor].update(outcomes)
        for (factor, context), outcomes in counts.items():
            shared = settings.estimator == "hdp" and factor in ("argument", "tag")
            beta = {y: overall[factor][y] + (not first) for y in outcomes}
            if first:
                weights = beta if shared else dict.fromkeys(outcomes, 1)
            elif not shared or (context == "root" and settings.weights == "paper"):
                weights, shared = outcomes, False
            else:
                alpha = len(outcomes) ** settings.alpha_power
                weights = {y: exp(psi(outcomes[y] + alpha * beta[y] / sum(beta.values()))) for y in outcomes}
            total = (
                exp(psi(outcomes.total() + alpha))
                if shared and not first and settings.weights == "paper"
                else sum(weights.values())
            )
            table |= {(factor, context, y): log(max(w / total, exp(settings.log_floor))) for y, w in weights.items()}
        return lambda *event: table[event]

    counts, _ = expect(lambda *_: 0)
    for iteration in range(iterations):
        counts, log_likelihood = expect(estimate(counts, first=iteration == 0))
        yield log_likelihood


@pytest.mark.parametrize(
    "model",
    [
        ModelSettings(),
        ModelSettings(alpha_power=0, log_floor=-6),
        ModelSettings(weights=WeightForm.paper),
        ModelSettings(estimator=Estimator.mle),
    ],
    ids=["hdp", "p=0 with a floor", "the paper's weights", "mle"],
)
def test_training_matches_its_slow_twin(tmp_path, model):
    lines = [
        "NOUN VERB",
        "NOUN VERB",
        "ADJ NOUN VERB",
        "NOUN VERB NOUN ADV",
        "NOUN CCONJ NOUN VERB",
        "ADJ NOUN",
        "CCONJ VERB",
        "ADV",
    ]
    (tmp_path / "text").write_text("\n".join(lines))
    sequences, settings = sequences_of(tmp_path / "text"), InductionSettings(model=model)
    grammar, weights = overgenerate(sequences, settings)
    forests = []
    for tags in map(str.split, lines):
        allowed = [
            [
                c
                for c, w in zip(
                    grammar.lexical_categories, weights.lexical[sequences.vocabulary.tags.index(tag)], strict=True
                )
                if w > -inf
            ]
            for tag in tags
        ]
        allowed[1:-1] = [[CONJ] if CONJ in categories else categories for categories in allowed[1:-1]]
        trees = all_derivations(grammar, allowed)
        forests += (
            [[list(events_of(tree, tags)) for tree in [t for t in trees if t.category == S] or trees]] if trees else []
        )

    learner = InductionLearner(sequences, settings, on_cpu())
    assert (len(sequences.lengths), learner.sentences, len(forests)) == (7, 7, 7)
    state = learner.initial_state()
    for expected in slow_training(forests, model, 5):
        state = iterated(learner, state=state)
        assert state.progress.log_likelihood == pytest.approx(expected, rel=1e-5)


def test_training_is_deterministic_and_blind_to_trees_and_order(hdpccg, tmp_path):
    sentences = [" ".join(f"{w}/{t}" for w, t in zip(s.words, s.tags, strict=True)) for s in read_sentences(SAMPLE)]
    (tmp_path / "no trees").write_text("\n".join(reversed(sentences)))
    for name, data in (("a", SAMPLE), ("b", tmp_path / "no trees")):
        hdpccg.ok("train", f"data.train={data}", f"run_dir={tmp_path / name}", "front_end=false")
    assert (tmp_path / "a/model.safetensors").read_bytes() == (tmp_path / "b/model.safetensors").read_bytes()
    assert results(tmp_path / "a")["accuracy"] and not results(tmp_path / "b")["accuracy"]


def test_counts_keep_their_precision_under_huge_weights():
    sequences = sequences_of(SAMPLE)
    sequences.weights[::2] = 10**9
    learner = InductionLearner(sequences, InductionSettings(), on_cpu(memory_mb=1))
    assert learner.sentences == sequences.weights.sum()
    counts = iterated(learner).model.counts
    assert counts.lexical.sum().item() == pytest.approx(np.dot(sequences.weights, sequences.lengths), rel=1e-6)


def test_stochastic_training_gets_there_in_fewer_passes(hdpccg, shared, tmp_path):
    treebank = shared / "data/ud/English-EWT"
    data = "experiment=paper", f"data.train={treebank}/*train*", f"data.dev={treebank}/*dev*"
    hdpccg.ok("train", *data, f"run_dir={tmp_path}/batch")
    batch = metrics(tmp_path / "batch")
    stochastic = (
        "training.algorithm=stochastic",
        "training.minibatch_size=256",
        f"training.max_iterations={len(batch) // 5}",
    )
    hdpccg.ok("train", *data, *stochastic, f"run_dir={tmp_path}/stochastic")
    reached = metrics(tmp_path / "stochastic")[-1]["dev_log_likelihood"]
    assert reached > 1.02 * batch[-1]["dev_log_likelihood"]  # `scripts/bench scale` has the large corpus
    assert reached > batch[len(batch) // 5 - 1]["dev_log_likelihood"]
