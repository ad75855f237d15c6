"""`experiment=neural`, from each kind of treebank to parses."""

import json
import pickle
import random
import shutil
import subprocess
import sys
from dataclasses import replace
from math import inf

import numpy as np
import pytest
import torch
import treebank
from all_derivations import all_derivations
from derivation_checker import assert_valid
from support import LOOPBACK, SAMPLE, metrics, results, torchrun, validate

import hdpccg as api
from hdpccg import InputError, Parser
from hdpccg.corpus.sentence import Sentence, word_in_cycle
from hdpccg.grammar.projectivity import Label, labels_with_moves, projective, with_moves_undone
from hdpccg.neural.attributes import DETAILED_COLUMNS
from hdpccg.neural.encoder import without_tags
from hdpccg.neural.pretrained import load_pretrained
from hdpccg.runs.model_files import read_model
from hdpccg.supervised.adapter import Step

pytestmark = pytest.mark.xdist_group("forests")

SMALL = {"model.embedding_size": 32, "model.hidden_size": 24, "model.vector_size": 8, "model.dropout": 0.1}
LEARNS = SMALL | {"training.epochs": 12, "training.learning_rate": 0.02}
QUICK = SMALL | {"training.epochs": 3, "front_end": False}


def arguments(settings):
    return ["train", "experiment=neural", *(f"{key}={value}" for key, value in settings.items())]


def words_of(sentences):
    return [sentence.words for sentence in sentences]


@pytest.fixture(scope="module")
def trees(labelled):
    return list(api.read(labelled))


@pytest.fixture(scope="module")
def ud_run(trees, tmp_path_factory):
    folder = tmp_path_factory.mktemp("neural") / "run"
    api.train(trees, "neural", LEARNS | {"data.dev": trees[:50]}, run_dir=folder)
    return folder


@pytest.fixture(scope="module")
def ccg_parser():
    return api.train(treebank.sentences(), "neural", LEARNS)


def test_it_learns_tags_heads_and_labels_with_the_texts_tags_or_without(ud_run):
    scores = results(ud_run)["scores"]
    assert scores["dev"]["tags"] == 100 and scores["dev"]["las"] > 90
    assert scores["untagged dev"]["tags"] > 90 and scores["untagged dev"]["las"] > 85


def test_given_tags_are_read_and_kept(ud_run, trees):
    parser = Parser.load(ud_run)
    words = ["Zork", "blip", "quux"]
    bare, tagged, foreign = (
        parser.parse([given])[0]
        for given in (words, zip(words, ["NOUN", "VERB", "NOUN"], strict=True), [(word, "Q") for word in words])
    )
    assert tagged.tags == ["NOUN", "VERB", "NOUN"] and tagged.log_prob != pytest.approx(bare.log_prob)
    assert foreign.tags == ["Q"] * 3 and foreign.log_prob == pytest.approx(bare.log_prob)
    assert set(bare.tags) <= {tag for tree in trees for tag in tree.tags}
    assert [leaf.tag for leaf in bare.derivation.leaves()] == bare.tags


def test_hiding_tags_in_training_is_the_same_as_not_giving_them():
    sample = list(api.read(SAMPLE))
    trees = [replace(each, own_labels=["amod"] * len(each.words)) for each in sample]
    decoder = api.train(trees, "neural", QUICK | {"training.epochs": 1})._decoder
    tagged = decoder.token_reader(sample, api.files.reading_of())(sample[0])
    given, bare = (torch.tensor(decoder.model.code([each])) for each in (tagged, [(word, "_") for word, _ in tagged]))
    assert not torch.equal(given, bare) and given.shape[1] == DETAILED_COLUMNS
    assert torch.equal(without_tags(given[None], torch.tensor([True]))[0], bare)


@pytest.mark.parametrize("beam", [1, 1e-6])
def test_every_parse_is_a_valid_derivation_even_where_the_forest_has_none(ud_run, trees, beam):
    shuffled = [random.Random(0).sample(words, len(words)) for words in words_of(trees[:80])]
    parses = Parser.load(ud_run, beam=beam).parse(words_of(trees[:80]) + shuffled, confidences=True)
    from_the_forest = len(parses[0]._analyses.productions)
    assert 20 < from_the_forest < len(parses)
    for parse in parses:
        assert_valid(parse.derivation)
        assert parse.complete and parse.derivation.heads() == parse.heads
        assert [str(leaf.category) for leaf in parse.derivation.leaves()] == parse.categories
        assert len(parse.confidences) == len(parse.words) and 0 < max(parse.confidences) <= 1
        assert [label == "root" for label in parse.labels] == [head == 0 for head in parse.heads]


def test_the_command_reads_prose_and_writes_valid_ud(hdpccg, ud_run, tmp_path):
    parse = "parse", f"checkpoint={ud_run}"
    hdpccg.ok(*parse, f"output={tmp_path}/out.conllu", "confidences=true", stdin=b"The dog barks. She read a book.")
    validate(tmp_path / "out.conllu")
    first, second = api.read(tmp_path / "out.conllu")
    assert (first.tags, first.heads) == (["DET", "NOUN", "VERB", "PUNCT"], [2, 3, 0, 3])
    assert second.labels == ["nsubj", "root", "det", "obj", "punct"]
    assert "NOUN NOUN dog" in hdpccg.ok(*parse, "format=auto", stdin=b"The dog barks.").out


def test_the_best_derivations_are_those_of_a_list_of_all(ccg_parser):
    decoder = ccg_parser._decoder
    model = decoder.model
    tokens = [(word, "_") for word in "Kim saw duck today .".split()]
    attributes = torch.tensor(model.code([tokens]), dtype=torch.long)[None]
    predicted = decoder._network.predict(attributes, torch.tensor([len(tokens)]))
    entries = predicted.entries[0].log_softmax(1)

    def score(tree, productions):
        heads = tree.heads()
        rules = {local.dependent: Step.of(local.node).combinator for local in tree.local_trees()}
        labels = decoder._network.label_scores(predicted.roles, torch.tensor([heads]))[0]
        total = sum(
            model.rule_weight * model.grammar.table.scores[model.grammar.production_numbers[each]]
            for each in productions
        )
        for word, leaf in enumerate(tree.leaves()):
            total += entries[word, model.grammar.entry_numbers[str(leaf.category)]].item()
            total += predicted.arcs[0, word, heads[word]].item()
            total += labels[word, model.classes.labels.index(Label(rules.get(word, "root")))].item()
        return total

    every = all_derivations(model.grammar, tokens, [model.grammar.entries] * len(tokens))
    expected = sorted((score(*each) for each in every), reverse=True)
    (parse,) = Parser(type(decoder)(model, decoder._engine, inf)).parse([tokens], nbest=8, confidences=True)
    assert len(expected) > 8 and [each.log_prob for each in parse.nbest] == pytest.approx(expected[:8], abs=1e-3)
    assert all(each.heads == each.derivation.heads() for each in parse.nbest)
    shares = np.exp([score(*each) for each in every] - np.logaddexp.reduce(expected))
    agrees = [str(tree.leaves()[2].category) == parse.categories[2] for tree, _ in every]
    assert parse.confidences[2] == pytest.approx(shares[agrees].sum(), abs=1e-4)


def test_a_ccg_treebank_and_odd_sentences(ccg_parser):
    gold = treebank.sentences(40, seed=1)
    scores = api.evaluate(gold, ccg_parser.parse(words_of(gold)))
    assert scores["categories"] > 93 and scores["coverage"] == 100
    empty, mark, long, spaced = ccg_parser.parse(
        [[], ["."], ["dog"] * 300, ["Kim", "\n", "ran", "."]], confidences=True
    )
    assert (empty.heads, mark.heads, mark.complete) == ([], [0], False)
    assert not long.complete and long.heads == [0] + [1] * 299
    assert (spaced.tags, spaced.heads) == (["NNP", "_", "VBD", "."], [3, 1, 0, 3])
    copy = pickle.loads(pickle.dumps(ccg_parser))
    assert copy.parse(gold[:1])[0].derivation == ccg_parser.parse(gold[:1])[0].derivation
    scores = np.where(np.array(ccg_parser.categories) == np.array(gold[0].categories)[:, None], 0, -inf)
    assert ccg_parser.decode([gold[0].words], [scores])[0].categories == gold[0].categories


def test_a_treebank_without_tags_still_reads_prose(hdpccg, tmp_path):
    untagged = [
        Sentence(each.words, ["_"] * len(each.words), categories=each.categories) for each in treebank.sentences()
    ]
    api.train(untagged, "neural", LEARNS, run_dir=tmp_path)
    printed = hdpccg.ok("parse", f"checkpoint={tmp_path}", "format=jsonl", stdin=b"Kim ran. Lee saw the dog.").out
    first, second = map(json.loads, printed.splitlines())
    assert (first["words"], second["heads"]) == (["Kim", "ran", "."], [2, 0, 4, 2, 2])


def test_redwoods_trains_an_hpsg_parser(hdpccg, shared, tmp_path):
    folder = shared / "data/hpsg/redwoods"
    data = {"data.train": folder / "fracas.jsonl.gz", "data.dev": folder / "mrs.jsonl.gz", "run_dir": tmp_path}
    hdpccg.ok(*arguments(LEARNS | data))
    assert results(tmp_path)["scores"]["dev"]["labelled"]["f1"] > 55
    assert (
        "sb-hd_mc_c" in hdpccg.ok("parse", f"checkpoint={tmp_path}", "format=udf", stdin=b"Smith wrote a report.").out
    )


def test_crossing_arcs_are_learned_and_written():
    def tree(noun):
        words = ["a", noun, "came", "of", "wood"]
        tags = ["DET", "NOUN", "VERB", "ADP", "NOUN"]
        return Sentence(words, tags, written_heads=list("23052"), own_labels="det nsubj root case nmod".split())

    parser = api.train([tree(f"thing{number}") for number in range(60)], "neural", LEARNS | {"front_end": False})
    (parse,) = parser.parse([tree("box").words])
    assert (parse.heads, parse.labels[-1], parse.derivation.heads()) == ([2, 3, 0, 5, 2], "nmod", [2, 3, 0, 5, 3])


@pytest.mark.parametrize("seed", range(50))
def test_undoing_moves_gives_a_tree_and_mostly_the_one_before(seed):
    draw = random.Random(seed)
    order = draw.sample(range(1, 8), 7)
    heads = [draw.choice(order[: order.index(word)] or [0]) for word in range(1, 8)]
    lifted = projective(heads)
    labels = labels_with_moves(heads, lifted, list("abcdefg"))
    if sum(own != new for own, new in zip(heads, lifted, strict=True)) == 1:
        assert with_moves_undone(lifted, labels) == heads
    any_labels = [Label(draw.choice("ab"), draw.choice(["", "a", "b", "^"])) for _ in heads]
    for restored in with_moves_undone(lifted, labels), with_moves_undone(lifted, any_labels):
        assert restored.count(0) == 1 and word_in_cycle(restored) is None


def test_a_run_resumes_exactly_and_leaves_torchs_numbers_alone(trees, tmp_path):
    before = torch.get_rng_state()
    api.train(trees, "neural", QUICK, run_dir=tmp_path / "whole")
    assert torch.equal(before, torch.get_rng_state())
    for stop in (1, 2, 100):
        api.train(trees, "neural", QUICK | {"training.max_iterations": stop}, run_dir=tmp_path / "broken")
    assert (tmp_path / "broken/model.safetensors").read_bytes() == (tmp_path / "whole/model.safetensors").read_bytes()
    assert not any(name.startswith("adam.") for name in read_model(tmp_path / "whole").tensors)
    relabelled = [replace(each, own_labels=[label.replace("det", "det:x") for label in each.labels]) for each in trees]
    with pytest.raises(InputError, match="the training data"):
        api.train(relabelled, "neural", QUICK, run_dir=tmp_path / "broken")


def test_prose_gives_word_vectors(trees, tmp_path):
    (tmp_path / "prose.txt").write_text("The zebra sleeps. " * 6)
    api.train(trees, "neural", QUICK | {"data.raw": tmp_path / "prose.txt"}, run_dir=tmp_path / "run")
    assert "zebra" in read_model(tmp_path / "run").description["coder"]["words_with_vectors"]


def test_two_processes_train_the_network_as_one_does(hdpccg, labelled, tmp_path):
    """Without tags or dropout, no random number depends on the process."""
    command = arguments(QUICK | {"model.dropout": 0, "device": "cpu", "data.train": labelled, "data.tags": "ignore"})
    hdpccg.ok(*command, f"run_dir={tmp_path}/one")
    run = subprocess.run(
        [*torchrun(), *command, f"run_dir={tmp_path}/two"], env=LOOPBACK, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    one, two = ([line["log_likelihood"] for line in metrics(tmp_path / name)] for name in ("one", "two"))
    assert len(two) == 3 and two == pytest.approx(one, rel=1e-3)


@pytest.fixture
def tiny_transformer(tmp_path):
    """A BERT with random weights, whose pieces are letters, and whose window is shorter than most sentences."""
    from tokenizers import Tokenizer, models, normalizers, pre_tokenizers, processors
    from transformers import BertConfig, BertModel, PreTrainedTokenizerFast

    letters = "abcdefghijklmnopqrstuvwxyz"
    pieces = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", *letters, *(f"##{letter}" for letter in letters)]
    tokeniser = Tokenizer(models.WordPiece({piece: number for number, piece in enumerate(pieces)}, unk_token="[UNK]"))
    tokeniser.normalizer = normalizers.BertNormalizer()
    tokeniser.pre_tokenizer = pre_tokenizers.BertPreTokenizer()
    tokeniser.post_processor = processors.BertProcessing(("[SEP]", 3), ("[CLS]", 2))
    folder = tmp_path / "bert"
    PreTrainedTokenizerFast(tokenizer_object=tokeniser).save_pretrained(folder)
    sizes = {"hidden_size": 8, "num_hidden_layers": 1, "num_attention_heads": 2, "intermediate_size": 8}
    BertModel(BertConfig(vocab_size=len(pieces), max_position_embeddings=14, **sizes)).save_pretrained(folder)
    return folder


def test_a_words_vector_is_the_mean_of_its_pieces_in_their_windows(tiny_transformer):
    pretrained, encoder = load_pretrained(str(tiny_transformer))
    sentences = [["the", "elephants", "\u200b", "sleep"], ["a", "dog"]]
    rows = [torch.tensor(pretrained.code([[(word, "_") for word in words]])).long() for words in sentences]
    found = encoder(torch.nn.utils.rnn.pad_sequence(rows, batch_first=True))
    for own_rows, vectors in zip(rows, found, strict=True):
        windows = (own_rows[own_rows > 0] - 1).split(10)
        marked = (torch.tensor([[2, *window.tolist(), 3]]) for window in windows)
        states = torch.cat([encoder.transformer(each).last_hidden_state[0, 1:-1] for each in marked])
        means = [part.mean(0) for part in states.split((own_rows > 0).sum(1).tolist())]
        torch.testing.assert_close(vectors[: len(means)], torch.stack(means), atol=1e-5, rtol=0)
    assert (rows[0] > 0).sum(1).tolist() == [3, 8, 1, 5]


def test_a_transformer_is_tuned_stored_and_resumed_without_its_folder(hdpccg, trees, tiny_transformer, tmp_path, capfd):
    settings = QUICK | {"model.encoder": tiny_transformer}
    name = "encoder.layer.0.output.dense.weight"
    before = load_pretrained(str(tiny_transformer))[1].transformer.state_dict()[name].numpy()
    capfd.readouterr()
    whole = api.train(trees[:40], "neural", settings, run_dir=tmp_path / "whole")
    assert capfd.readouterr() == ("", "")
    api.train(trees[:40], "neural", settings | {"training.max_iterations": 1}, run_dir=tmp_path / "broken")
    shutil.rmtree(tiny_transformer)
    api.train(trees[:40], "neural", settings, run_dir=tmp_path / "broken")
    assert (tmp_path / "broken/model.safetensors").read_bytes() == (tmp_path / "whole/model.safetensors").read_bytes()
    after = read_model(tmp_path / "whole").tensors[f"network.pretrained.transformer.{name}"]
    assert 0 < abs(after - before).max() < 0.01
    assert Parser.load(tmp_path / "broken").parse(trees[:1])[0].log_prob == whole.parse(trees[:1])[0].log_prob


def test_a_missing_transformer_or_extra_is_explained(hdpccg, labelled, tmp_path, monkeypatch):
    (tmp_path / "empty").mkdir()
    command = arguments({"data.train": labelled, "model.encoder": tmp_path / "empty", "run_dir": tmp_path / "run"})
    assert "is no folder or name of a Hugging Face model" in hdpccg.error(*command)
    monkeypatch.setitem(sys.modules, "transformers", None)
    assert "hdpccg[transformers]" in hdpccg.error(*command)
