import json
import re
import shutil
import subprocess
from html import unescape

import pytest

from hdpccg.report.word_order import word_order

TEXT = [["<script>", "DET"], ["الكتاب", "NOUN"], ["読む&", "VERB"]]
MEASURE = """<script>document.title = JSON.stringify({
  overflow: document.documentElement.scrollWidth > innerWidth,
  words: [...document.querySelectorAll('figure text[font-size="16"]')]
    .map(word => [word.textContent, word.getBBox().width > 5]),
  flat: [...document.querySelectorAll('section')].filter(section => section.offsetHeight < 60).length,
})</script>"""


@pytest.fixture(scope="module")
def page(hdpccg, sample_run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / "text").write_text(json.dumps(TEXT))
    hdpccg.ok("report", f"checkpoint={sample_run}", f"input={folder}/text", f"output={folder}/report.html")
    return folder / "report.html"


def test_the_page_is_whole_and_self_contained(page):
    html = page.read_text()
    assert re.findall(r'<section id="(.*?)"', html) == [
        "lexicon",
        "word-order",
        "likelihood",
        "accuracy",
        "derivations",
    ]
    assert not re.search(r'<script|src=|@import|url\(|href="(?!data:)', html)


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_the_page_renders_in_chromium(page, tmp_path):
    (tmp_path / "measured.html").write_text(page.read_text() + MEASURE)
    line = [
        "chromium",
        "--headless",
        "--no-sandbox",
        "--disable-background-networking",
        f"--user-data-dir={tmp_path}",
        "--window-size=1200,900",
        "--dump-dom",
    ]
    dom = subprocess.run(
        [*line, (tmp_path / "measured.html").as_uri()], capture_output=True, text=True, timeout=120
    ).stdout
    measured = json.loads(unescape(re.search(r"<title>(.*?)</title>", dom)[1]))
    assert measured == {"overflow": False, "words": [[word, True] for word, _ in TEXT], "flat": 0}


def test_several_runs_stand_side_by_side(hdpccg, sample_run, tmp_path):
    shutil.copytree(sample_run, tmp_path / "runs/ud")
    hdpccg.ok("train", "data.train=-", f"run_dir={tmp_path}/runs/<penn>", stdin=b"DT NN VBZ\nNNS VBP\n")
    hdpccg.ok("report", f"checkpoint={tmp_path}/runs", f"output={tmp_path}/both.html")
    html = (tmp_path / "both.html").read_text()
    assert "<th>&lt;penn&gt;</th><th>ud</th>" in html and "<tr><th>NOUN</th>" in html


def test_word_order_is_read_off_the_slashes():
    counts = {
        "VERB": {r"(S\N)\N": 9, r"(S\N)/N": 1, "S/N": 50, "S": 7},
        "ADP": {r"(S/S)\N": 8, "N": 5},
        "ADJ": {"N/N": 2},
    }
    shares = {order.first: order.share for order in word_order(counts)}
    assert [
        shares[name] for name in ("subject before verb", "verb before object", "prepositions", "adjective before noun")
    ] == [1, 0.85, 0, None]


def test_a_lone_argument_is_shared_out_as_transitive_verbs_suggest():
    verb_first = word_order({"VERB": {"(S/N)/N": 20, "S/N": 41, r"S\N": 5}, "AUX": {r"(S\N)/(S\N)": 6, r"S\N": 9}})
    shares = {order.first: order.share for order in verb_first}
    assert shares["subject before verb"] == pytest.approx(5 / (5 + 20 + 20))
    assert (shares["verb before object"], shares["auxiliary before verb"]) == (1, 1)
