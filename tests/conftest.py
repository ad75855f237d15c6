import logging
import os
import tempfile
from pathlib import Path

os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
os.environ["HDPCCG_CACHE"] = tempfile.mkdtemp(prefix="hdpccg-cache-")

import pytest
import torch
from hypothesis import HealthCheck, settings
from interpreter import use_triton_interpreter
from support import SAMPLE, Command

import hdpccg as api
from hdpccg.corpus.sentence import Sentence

if not torch.cuda.is_available():
    use_triton_interpreter()

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# Each takes about ten seconds or more, and has a quicker sibling. CI runs them, and so does `scripts/test -m slow`.
SLOW = (
    "test_two_processes_learn_what_one_does[stochastic]",
    "test_two_processes_learn_what_one_does[an idle rank]",
    "test_only_the_first_rank_writes_to_the_run_folder",
    "test_two_processes_refine_as_one_does",
    "test_two_processes_train_the_network_as_one_does",
    "test_a_killed_rank_ends_the_job",
    "test_launchers[submitit_local]",
    "test_launchers[joblib]",
    "test_resuming_after_kills_gives_the_unbroken_model",
    "test_kernels_compile_for_sm_80_and_sm_90_without_spills",
    "test_training_through_triton_matches_numba",
    "test_ewt_keeps_its_annotation_stays_valid_and_scores_as_ud_does",
    "test_every_query_matches_enumeration[triton-float32]",
    "test_a_signal_saves_and_exits[2]",
    "test_150_words_neither_underflow_nor_drift[triton-sharply peaked]",
    "test_a_sentence_scores_the_same_alone_and_in_a_mixed_batch[triton]",
    "test_every_query_matches_enumeration[triton-float64]",
    "test_every_real_conll_file_has_the_right_counts",
    "test_stochastic_training_gets_there_in_fewer_passes",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.name in SLOW:
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def _default_log_level():
    """Importing depccg lowers it for the whole process."""
    logging.getLogger().setLevel(logging.WARNING)


@pytest.fixture(scope="session")
def shared():
    """The folder that holds the real treebanks in `data/` and the reference figures in `reference/`."""
    if not os.environ.get("HDPCCG_DATA"):
        pytest.skip("set HDPCCG_DATA to the folder of real treebanks")
    return Path(os.environ["HDPCCG_DATA"])


@pytest.fixture(scope="session")
def wsj15(shared):
    return shared / "data/wsj/wsj15.conll.gz"


@pytest.fixture(scope="session")
def hdpccg():
    return Command()


@pytest.fixture(scope="session")
def sample_run(hdpccg, tmp_path_factory):
    """A run of the default experiment on the bundled sample."""
    folder = tmp_path_factory.mktemp("sample") / "run"
    hdpccg.ok("train", f"data.train={SAMPLE}", f"run_dir={folder}")
    return folder


@pytest.fixture(scope="session")
def labelled(sample_run, tmp_path_factory):
    """The bundled sample has no relations, so an inducer's heads and relations stand in for a treebank's."""
    path = tmp_path_factory.mktemp("labelled") / "trees.conllu"
    parses = api.Parser.load(sample_run).parse(api.read(SAMPLE))
    trees = [
        Sentence(each.words, each.tags, written_heads=list(map(str, each.heads)), own_labels=each.labels)
        for each in parses
    ]
    api.write(trees, path)
    return path


@pytest.fixture(params=["torch", "numba", "triton", "torch on cuda"])
def engine(request):
    """Every back end. Triton runs on a GPU if there is one, and otherwise under its interpreter."""
    from hdpccg.chart.engine import Engine

    name, _, device = request.param.partition(" on ")
    if device and not torch.cuda.is_available():
        pytest.skip("needs a CUDA device")
    if name != "triton":
        return Engine.choose(device or "cpu", name)
    pytest.importorskip("triton")
    from hdpccg.chart.gpu.backend import TritonBackend

    # Unguarded, so that a wrong kernel cannot hide behind the fallback.
    if torch.cuda.is_available():
        return Engine(torch.device("cuda"), TritonBackend(), 1 << 30)
    return Engine.choose("cpu", "triton")
