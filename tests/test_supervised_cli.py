"""Training on a treebank, and using the result, through the commands."""

import json
from dataclasses import replace

import pytest
import treebank
from support import ROOT, SAMPLE, metrics, results

from hdpccg import InputError, Parser

pytestmark = pytest.mark.xdist_group("forests")

GENERATIVE = "train", "experiment=generative"


@pytest.fixture(scope="module")
def ccgbank(tmp_path_factory):
    """Laid out as CCGbank is, with an empty PARG record for a sentence that has no derivation."""
    root = tmp_path_factory.mktemp("ccgbank")
    for section in range(25):
        name = f"wsj_{section:02}01"
        sentences = [
            replace(sentence, identifier=f"{name}.{number}", document=None, reconstructed=False)
            for number, sentence in enumerate(treebank.sentences(12, section), 2)
        ]
        treebank.write(root / f"data/AUTO/{section:02}/{name}.auto", sentences)
        parg = treebank.write(root / f"data/PARG/{section:02}/{name}.parg", sentences, "parg")
        parg.write_text(f'<s id="{name}.1"> 0\n<\\s>\n{parg.read_text()}')
    return root


@pytest.fixture(scope="module")
def run(hdpccg, ccgbank):
    hdpccg.ok(*GENERATIVE, "data=ccgbank", f"data.root={ccgbank}", f"run_dir={ccgbank}/run")
    return ccgbank / "run"


def test_ccgbanks_standard_split_and_its_parg_files(hdpccg, ccgbank, run, tmp_path):
    assert metrics(run)[0]["sentences"] == 20 * 12
    trained = results(run)["scores"]["test"]
    assert trained["sentences"] == 12 and trained["categories"] > 90
    for form in ("parg", "auto", "jsonl"):
        hdpccg.ok(
            "parse", f"checkpoint={run}", f"input={ccgbank}/data/AUTO/23", f"format={form}", f"output={tmp_path}/out"
        )
        report = hdpccg.ok("evaluate", f"gold={ccgbank}/data/PARG/23", f"predicted={tmp_path}/out", "format=json").out
        assert json.loads(report)["predicate_argument"] == trained["predicate_argument"]


def test_the_default_output_is_scored_as_far_as_it_goes(hdpccg, ccgbank, run, tmp_path):
    hdpccg.ok("parse", f"checkpoint={run}", f"input={ccgbank}/data/AUTO/00", f"output={tmp_path}/out", "nbest=2")
    report = json.loads(
        hdpccg.ok("evaluate", f"gold={ccgbank}/data/AUTO/00", f"predicted={tmp_path}/out", "format=json").out
    )
    dev = results(run)["scores"]["dev"]
    assert "labelled" not in report and (report["categories"], report["unlabelled"]) == (
        dev["categories"],
        dev["unlabelled"],
    )


def test_held_out_documents_and_repeats_are_kept_out_of_training(hdpccg, tmp_path):
    sentences = treebank.sentences(20)
    files = [treebank.write(tmp_path / name, part) for name, part in (("a", sentences), ("b", sentences[10:]))]
    dev, test = treebank.write(tmp_path / "dev", sentences[:1]), treebank.write(tmp_path / "test", sentences[2:3])
    arguments = f"data.train=[{files[0]},{files[1]}]", f"data.dev={dev}", f"data.exclude={test}"
    outcome = hdpccg.ok(*GENERATIVE, *arguments, f"run_dir={tmp_path}/run")
    assert metrics(tmp_path / "run")[0]["sentences"] == 16
    assert "2 from held-out documents, 10 that another file has too" in outcome.err


def test_a_model_without_tags_parses_plain_text(hdpccg, tmp_path):
    stagged = treebank.write(tmp_path / "text", treebank.sentences(), "stagged")
    outcome = hdpccg.ok(*GENERATIVE, f"data.train={stagged}", "data.tags=ignore", f"run_dir={tmp_path}/run")
    assert "200 of them reconstructed" in outcome.err
    parsed = hdpccg.ok("parse", f"checkpoint={tmp_path}/run", "input=-", "format=stagged", stdin=b"Zed saw a duck .\n")
    assert parsed.out == "Zed|_|N saw|_|(S[dcl]\\NP)/NP a|_|NP[nb]/N duck|_|N .|_|.\n"
    assert Parser.load(tmp_path / "run").parse([["Kim", "ran", "."]])[0].heads == [2, 0, 2]
    hdpccg.ok(*GENERATIVE, f"data.train={stagged}", "front_end=false", f"run_dir={tmp_path}/tags")
    assert "needs a tagger" in hdpccg.error("parse", f"checkpoint={tmp_path}/tags", stdin=b"Kim saw a duck .\n")
    with pytest.raises(InputError, match="pairs"):
        Parser.load(tmp_path / "tags").parse([["Kim", "ran", "."]])


def test_a_sweep_gives_the_table_of_models_and_a_report(hdpccg, ccgbank, tmp_path):
    hdpccg.ok(
        *GENERATIVE, "-m", "model.name=Baseline,hwdep", "data=ccgbank", f"data.root={ccgbank}", f"run_dir={tmp_path}"
    )
    rows = json.loads(hdpccg.ok("summarize", f"runs={tmp_path}", "format=json").out)
    assert [row["model.name"] for row in rows] == ["Baseline", "HWDep"] and rows[0]["test_labelled"] > 50
    page = hdpccg.ok("report", f"checkpoint={tmp_path}", "output=-").out
    assert "NP[nb]/N N ⇒ NP[nb]" in page and page.count("<figure>") == 8


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give data.train=PATH"),
        ([f"data.train={SAMPLE}"], "english.conllu:4: this needs a derivation, and none can be made"),
        (["model.name=Best"], "is not one of Baseline"),
        (["model.alpha_power=1"], "Choose from model.name"),
        (["data=ccgbank", f"data.root={ROOT}"], "holds no data/AUTO/02"),
        (["data=files"], "goes with the inducers"),
        (["data=ud", "data.treebank=x"], "expected a treebank such as English-EWT"),
        (["data.treebank=English-EWT", f"data.train={SAMPLE}"], "data.train= cannot be given too"),
        ([f"data.raw={SAMPLE}"], "data.raw goes with experiment=neural"),
        (["search.beta=2"], "search.beta=2.0 must be between 0 and 1"),
    ],
)
def test_mistakes(hdpccg, tmp_path, arguments, message):
    assert message in hdpccg.error(*GENERATIVE, *arguments, f"run_dir={tmp_path}")


def test_one_family_cannot_resume_another(hdpccg, run):
    assert "its model is generative" in hdpccg.error("train", f"run_dir={run}", "resume=true")


def test_the_meaning_bank(hdpccg, shared, tmp_path):
    files = f"{shared}/data/ccg/pmb-gold-supertags/pmb-4.0.0-de"
    hdpccg.ok(
        *GENERATIVE, f"data.train={files}-train.conll.gz", f"data.dev={files}-dev.conll.gz", f"run_dir={tmp_path}"
    )
    scores = results(tmp_path)["scores"]["dev"]
    assert scores["categories"] > 80 and scores["coverage"] > 90
