import gzip
import json
import shutil
import subprocess
import sys

import pytest
from support import AS_PROCESS, SAMPLE, metrics, results

from hdpccg.cli.help import COMMANDS

QUICK = "experiment=paper", "training.max_iterations=2"


def test_bare_train_prints_a_lexicon_and_writes_only_its_run(hdpccg, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = hdpccg.ok("train")
    assert "Learned lexicon" in outcome.out and "directed" in outcome.out and "iteration" not in outcome.out
    assert "iteration   1" in outcome.err
    (run,) = tmp_path.glob("*/*")
    assert {path.name for path in run.iterdir()} == {
        "config.yaml",
        "run.json",
        "model.json",
        "model.safetensors",
        "metrics.jsonl",
        "results.json",
    }
    assert {"iteration", "log_likelihood", "sentences", "seconds", "cpu_seconds"} <= set(metrics(run)[0])
    assert {"version", "seed", "data_hash", "config"} <= set(json.loads((run / "run.json").read_text()))


def test_help_imports_nothing_heavy():
    program = (
        "import sys; from hdpccg.cli.main import main;"
        f"[main([*command, '--help']) for command in [[], *zip({list(COMMANDS)})]];"
        "sys.exit(bool({'torch', 'numpy', 'numba', 'hydra'} & set(sys.modules)))"
    )
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert run.returncode == 0 and all(f"usage: hdpccg {command}" in run.stdout for command in COMMANDS)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("trian", "choose from train, parse"),
        (
            "train model.alpha=1",
            "'model.alpha' is not a setting of train. Choose from model.estimator, model.alpha_power",
        ),
        ("train modle.alpha_power=1", "model.*"),
        ("train +model.alpha=1", "model.alpha"),
        ("train model.estimator=em", "[hdp, mle]"),
        ("train model.alpha_power=high", "model.alpha_power"),
        ("train experiment=best", "experiment=best is not one of generative, loglinear"),
        ("train data.max_length=0", "between 1 and 256"),
        ("train data.treebank=English-EWT", "goes with data=ud"),
        ("train data=ud", "data.treebank= must be given"),
        ("train device=tpu", "auto, cpu, cuda"),
        ("train device=cuda:99", "CUDA devices"),
        ("train data.train=missing.conllu", "missing.conllu: no such file"),
        ("train data.tagset=stts", "ud, ud1, petrov, penn"),
        ("train data.max_length=1", "none of the 299 sentences"),
        ("train corpus.conllu", "not key=value"),
        ("train seed=1,2", "--multirun"),
        ("parse", "checkpoint= must be given"),
        ("parse checkpoint=nowhere input=-", "nowhere: no such run folder"),
        ("parse checkpoint=. input=-", "holds no model"),
        ("convert input=- format=pdf", "conllu"),
    ],
)
def test_a_mistake_is_one_message(hdpccg, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    assert message in hdpccg.error(*arguments.split())
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "name", ["my corpus", "données é", "a,b", "(1) [v2]", "[x]", "p=1.5", "it's", "007", "{x}*", "back\\slash"]
)
def test_paths_work_as_typed(hdpccg, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    shutil.copy(SAMPLE, name)
    hdpccg.ok("train", *QUICK, f"data.train={name}", f"run_dir={name}.run")
    hdpccg.ok("parse", f"checkpoint={name}.run", f"input={name}", f"output={name}.out")
    report = json.loads(hdpccg.ok("evaluate", f"gold={name}", f"predicted={name}.out", "format=json").out)
    assert report["directed"] == results(tmp_path / f"{name}.run")["accuracy"]["directed"]
    assert {path.name for path in tmp_path.iterdir()} == {name, f"{name}.run", f"{name}.out"}


def test_a_list_of_paths(hdpccg, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("é 1", "b,2", "${c}"):
        (tmp_path / name).write_text(f"{name[0]}/NOUN\n")
    assert hdpccg.ok("convert", "input=[é 1, 'b,2', ${c}]", "format=pipe").out == "é|NOUN\nb|NOUN\n$|NOUN\n"


def test_parse_streams_in_order_and_ignores_the_inputs_trees(hdpccg, sample_run, tmp_path, monkeypatch):
    expected = hdpccg.ok("parse", f"checkpoint={sample_run}", f"input={SAMPLE}", "format=columns").out
    monkeypatch.setattr("hdpccg.decoding.streaming._TOKENS_AT_ONCE", 100)
    spoilt = SAMPLE.read_text().replace("\t0\troot", "\t99\troot").encode()
    hdpccg.ok(
        "parse",
        f"checkpoint={sample_run}",
        "input=-",
        "format=columns",
        f"output={tmp_path}/out.gz",
        stdin=gzip.compress(spoilt),
    )
    assert gzip.decompress((tmp_path / "out.gz").read_bytes()).decode() == expected


def test_a_failed_parse_leaves_the_old_output(hdpccg, sample_run, tmp_path, monkeypatch):
    monkeypatch.setattr("hdpccg.decoding.streaming._TOKENS_AT_ONCE", 100)
    (tmp_path / "out").write_text("precious")
    text = b"dogs/NOUN bark/VERB\n" * 2000 + b"oops\n"
    assert "<stdin>:2001:" in hdpccg.error(
        "parse", f"checkpoint={sample_run}", "input=-", f"output={tmp_path}/out", stdin=text
    )
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out", "precious")]


def test_piping_into_head_ends_quietly():
    process = subprocess.Popen(
        [*AS_PROCESS, "convert", f"input=[{SAMPLE},{SAMPLE}]", "format=svg"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    )
    assert process.stdout.readline().startswith(b"<svg")
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_very_long_sentences(hdpccg, tmp_path):
    phrase = "the/DET dog/NOUN saw/VERB cats/NOUN and/CCONJ "
    (tmp_path / "text").write_text(
        f"dogs/NOUN bark/VERB\n{phrase * 1000}\n{phrase * 39}the/DET big/ADJ dog/NOUN saw/VERB cats/NOUN\n"
    )
    trained = hdpccg.ok(
        "train",
        *QUICK,
        f"data.train={tmp_path}/text",
        "data.max_length=200",
        "memory_mb=128",
        f"run_dir={tmp_path}/run",
    )
    assert "text:2: skipped a sentence of 5,000 words" in trained.err and metrics(tmp_path / "run")[0]["sentences"] == 2
    parsed = hdpccg.ok("parse", f"checkpoint={tmp_path}/run", f"input={tmp_path}/text", "format=jsonl", "memory_mb=128")
    assert (
        "text:2: a sentence of 5000 words gets a flat tree" in parsed.err and "1 have no full derivation" in parsed.err
    )
    assert [(len(record["heads"]), record["complete"]) for record in map(json.loads, parsed.out.splitlines())] == [
        (2, True),
        (5000, False),
        (200, True),
    ]


def test_tags_that_give_induction_nothing(hdpccg, tmp_path):
    def train(text):
        return hdpccg.error("train", "experiment=paper", "data.train=-", f"run_dir={tmp_path}", stdin=text)

    assert "no noun or verb tag" in train(b"very/ADV big/ADJ\n")
    assert "unknown tagset; its commonest tags are NC (2), VA (1)" in train(b"a/NC b/VA c/NC\n")


def test_danish_with_a_map_file(hdpccg, shared, tmp_path):
    data = f"data.train={shared}/data/conll/conllx-danish", f"run_dir={tmp_path}", "experiment=paper"
    assert "data.tagset=FILE" in hdpccg.error("train", *data)
    hdpccg.ok("train", *data, f"data.tagset={shared}/data/conll/universal_tagset/da-ddt.map.gz")
    assert {"NC", "VA"} < set(results(tmp_path)["accuracy"]["by_tag"])
    parsed = hdpccg.ok("parse", f"checkpoint={tmp_path}", f"input={shared}/data/conll/conllx-danish")
    assert parsed.out.count("# complete = yes") > 300


GOLD = "a\tDET\t2\nb\tNOUN\t4\n,\tPUNCT\t4\nc\tVERB\t0\nd\tADV\t3\n\n"


def evaluate(hdpccg, tmp_path, gold, predicted, *settings):
    (tmp_path / "gold").write_text(gold)
    (tmp_path / "predicted").write_text(predicted)
    return hdpccg("evaluate", f"gold={tmp_path}/gold", f"predicted={tmp_path}/predicted", "format=json", *settings)


def test_evaluate_by_hand(hdpccg, tmp_path):
    predicted = "a\tDET\t4\nb\tNOUN\t1\n,\tPUNCT\t1\nc\tVERB\t0\nd\tADV\t4\n\n"
    report = json.loads(evaluate(hdpccg, tmp_path, GOLD, predicted).out)
    assert [report[key] for key in ("words", "directed", "undirected", "left_neighbour", "right_neighbour")] == [
        4,
        50,
        75,
        25,
        50,
    ]
    assert json.loads(evaluate(hdpccg, tmp_path, GOLD, predicted, "punctuation=true").out)["directed"] == 20
    short = "e\tVERB\t0\n.\tPUNCT\t1\n\n"
    assert (
        json.loads(evaluate(hdpccg, tmp_path, GOLD + short, predicted + short, "max_length=1").out)["directed"] == 100
    )


@pytest.mark.parametrize(
    ("predicted", "message"),
    [
        (GOLD * 2, "predicted:7: the files do not line up: this is sentence 2, and the gold file has only 1"),
        (GOLD.replace("c\t", "x\t"), "predicted:4: the files do not line up: sentence 1 has 'x'"),
        (GOLD.replace("VERB\t0", "VERB\t2"), "predicted:2: the heads form a cycle"),
        ("a/DET b/NOUN ,/PUNCT c/VERB d/ADV\n", "predicted:1: the predicted sentence has no dependency heads"),
    ],
)
def test_evaluate_refuses_files_that_do_not_fit(hdpccg, tmp_path, predicted, message):
    outcome = evaluate(hdpccg, tmp_path, GOLD, predicted)
    assert outcome.status == 2 and message in outcome.err
