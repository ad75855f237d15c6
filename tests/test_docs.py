"""The manual's code runs, and gives what the manual says."""

import ast
import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest
from support import ROOT, SAMPLE, metrics

import hdpccg

PAGES = sorted([ROOT / "README.md", *(ROOT / "docs").glob("*.md")])
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def blocks(page):
    """The language, title and text of each block of code."""
    return BLOCK.findall((ROOT / page).read_text())


def code(page, language):
    found = [text for own_language, _, text in blocks(page) if own_language == language]
    assert found, f"{page} has no {language}"
    return "\n".join(found)


def run_examples(page):
    examples = doctest.DocTestParser().get_doctest(code(page, "pycon"), {}, page, None, None)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert outcome.attempted and not outcome.failed


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_primer():
    run_examples("docs/primer.md")


def test_the_tutorial_and_its_picture(tmp_path):
    run_examples("docs/tutorial.md")
    assert (tmp_path / "tutorial.svg").read_text() == (ROOT / "docs/tutorial.svg").read_text()


def test_the_readmes_python(tmp_path):
    shutil.copy(SAMPLE, "corpus.conllu")
    exec(code("README.md", "python"), {})
    assert hdpccg.Parser.load("runs/mine").lexicon["DET"][0][0] == "N/N"


# The page's commands and its Python share one process, which saves importing torch six times.
USE_THE_NEW_FAMILY = """
import doctest, sys
from hdpccg.cli.main import main
for arguments in {commands!r}:
    assert main(arguments) == 0, arguments
sys.exit(doctest.testfile("examples.txt", module_relative=False).failed)
"""


def test_a_new_family_is_one_package_one_preset_and_one_line(tmp_path):
    page = "docs/extending.md"
    shutil.copytree(ROOT / "hdpccg", "hdpccg")  # with its compiled kernels
    files = {title: text for _, title, text in blocks(page) if title}
    registry = tmp_path / "hdpccg/models/registry.py"
    opening = "FAMILIES: Final = {\n"
    registry.write_text(registry.read_text().replace(opening, opening + files.pop("the registry line")))
    assert {os.path.dirname(name) for name in files} == {"hdpccg/models/tiny", "hdpccg/conf/experiment"}
    (tmp_path / "hdpccg/models/tiny").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)

    (tmp_path / "examples.txt").write_text(code(page, "pycon"))
    commands = [shlex.split(line)[1:] for line in code(page, "sh").splitlines()]
    script = USE_THE_NEW_FAMILY.format(commands=commands)
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr

    likelihoods = [line["log_likelihood"] for line in metrics(tmp_path / "runs/tiny")]
    assert len(likelihoods) == 10 and likelihoods == sorted(likelihoods)
    scores = hdpccg.evaluate(SAMPLE, "tiny.conllu")
    assert scores["directed"] > scores["right_neighbour"]
    assert r"(S\N)/N" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text())
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
    sources = [
        path.as_posix() for top in ("hdpccg", "tests", "scripts", "examples") for path in (ROOT / top).rglob("*")
    ]
    for name in re.findall(r"`([\w/]+\.py)`", text):
        assert any(source.endswith(f"/{name}") for source in sources), name


@pytest.mark.parametrize("name", sorted(set(hdpccg.__all__) - {"__version__"}))
def test_a_public_name_has_an_example_and_is_in_the_manual(name):
    assert ">>>" in getattr(hdpccg, name).__doc__
    assert re.search(rf"\b{name}\b", (ROOT / "docs/python.md").read_text())


def test_every_module_and_what_it_offers_has_a_docstring():
    missing = []
    for path in (ROOT / "hdpccg").rglob("*.py"):
        module = ast.parse(path.read_text())
        # By name, so that a function's definition replaces its overloads.
        offered = {node.name: node for node in module.body if isinstance(node, ast.FunctionDef | ast.ClassDef)}
        for node in (module, *(node for name, node in offered.items() if not name.startswith("_"))):
            if not ast.get_docstring(node):
                missing.append(f"{path.relative_to(ROOT)} {getattr(node, 'name', '')}")
    assert not missing
