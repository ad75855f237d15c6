"""From prose to CoNLL-U on one core, beside UDPipe 1. Both learn from EWT train, and loading a model is not timed.

UDPipe has its default sizes but trains for one epoch, since more would not change its speed. Even that takes ten
minutes, so its model is kept in `runs/benchmarks`.
"""

from __future__ import annotations

import gzip
import subprocess
import sys
import tempfile
import textwrap
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from ufal import udpipe

import hdpccg
from benchmarks.common import EWT, SAMPLE, command, threads, treebank
from benchmarks.udpipe import udpipe_model
from hdpccg.cli.process import prepare_process
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.text import read_lines
from hdpccg.text_tables import table

NOVELS = "raw/eltec-eng"
_TURNS = 3


def plain_text(sentences: Sequence[Sentence]) -> str:
    """A UD treebank as prose: its `# text` lines, wrapped, with a blank line where it marks a paragraph or document."""
    paragraphs: list[list[str]] = []
    for sentence in sentences:
        comments = [line for _, line in sentence.other_lines]
        if not paragraphs or any(line.startswith(("# newpar", "# newdoc")) for line in comments):
            paragraphs.append([])
        paragraphs[-1] += [line.removeprefix("# text =").strip() for line in comments if line.startswith("# text =")]
    is_unspaced = paragraphs[0][0].count(" ") < len(sentences[0].words) / 4
    texts = (("" if is_unspaced else " ").join(each) for each in paragraphs)
    wrapped = (textwrap.fill(text, 80, break_long_words=False, break_on_hyphens=False) for text in texts)
    return "\n\n".join(texts if is_unspaced else wrapped) + "\n"


def _udpipe_file(train: Path) -> Path:
    path = Path("runs/benchmarks", f"{train.name}.udpipe")
    if not path.exists():
        conllu = "".join(f"{line}\n" for _, line in read_lines(str(train)))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(udpipe_model(conllu, "epochs=1", "iterations=1", "iterations=1"))
    return path


def _udpipe(model: str, output: Path) -> Callable[[str], object]:
    loaded = udpipe.Model.load(model)
    default = udpipe.Pipeline.DEFAULT
    return lambda text: output.write_text(udpipe.Pipeline(loaded, "tokenize", default, default, "conllu").process(text))


def _ours(model: str, output: Path) -> Callable[[str], object]:
    prepare_process()
    parser = hdpccg.Parser.load(model, device="cpu")
    return lambda text: hdpccg.write(parser.parse_text(text), output)


def _one_run(model: str, text: str, form: str) -> None:
    """Print the words a second. It has a process of its own, so that no cache has seen the text."""
    output = Path(text).with_suffix(f".{form}")
    parse = (_udpipe if model.endswith(".udpipe") else _ours)(model, output)
    prose = Path(text).read_text()
    with threads(1):
        parse("This loads the kernels, doesn't it? Yes. " + "Long " * 90 + "the of and " * 9)
        started = time.perf_counter()
        parse(prose)
        elapsed = time.perf_counter() - started
    print(sum(len(sentence.words) for sentence in hdpccg.read(output)) / elapsed)


def _rate(model: Path | str, text: Path, form: str = "conllu") -> float:
    line = [sys.executable, "-m", "benchmarks.prose", str(model), str(text), form]
    return float(subprocess.run(line, stdout=subprocess.PIPE, check=True).stdout)


def _novels() -> list[Path]:
    return [] if treebank(NOVELS) == SAMPLE else sorted(treebank(NOVELS).glob("*.txt.gz"))


def beside_udpipe(model: Path | str, form: str) -> str:
    """A table of the words a second at which our model writes this format, and UDPipe CoNLL-U."""
    texts = {"EWT test": plain_text(list(hdpccg.read(treebank(EWT.format("test")))))}
    if novels := _novels():  # the opening of each, since their sentences differ much in length
        openings = (gzip.decompress(path.read_bytes()).decode()[:7000].rpartition("\n\n")[0] for path in novels)
        texts["the novels' first pages"] = "\n\n".join(openings)
    theirs = _udpipe_file(treebank(EWT.format("train")))
    rows = [["text", "hdpccg, words a second", "UDPipe", "ratio"]]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "text.txt")
        for name, text in texts.items():
            path.write_text(text)
            turns = [(_rate(model, path, form), _rate(theirs, path)) for _ in range(_TURNS)]
            ours, others = map(max, zip(*turns, strict=True))
            rows.append([name, f"{ours:,.0f}", f"{others:,.0f}", f"{ours / others:.1f}"])
    return table(rows)


def main() -> None:
    train = treebank(EWT.format("train"))
    novels = _novels()
    with tempfile.TemporaryDirectory() as folder:
        training = "train", f"data.train={train}", f"run_dir={folder}/run", "overwrite=true"
        command(*training, f"data.cache_dir={folder}/warm")
        without, with_it = (
            command(*training, f"data.cache_dir={folder}/{on}", f"front_end={on}")[0] for on in (False, True)
        )
        print(f"Training takes {without:.0f} s without the front end, and {with_it:.0f} s with it.")
        print(beside_udpipe(f"{folder}/run", "conllu"))
        for given in (novels[:3], novels) if novels else ():
            listed = f"input=[{','.join(map(str, given))}]"
            elapsed, memory = command("parse", f"checkpoint={folder}/run", listed)
            print(f"hdpccg parse, {len(given)} novels: {elapsed:.0f} s, {memory:,.0f} MB.")


if __name__ == "__main__":
    _one_run(*sys.argv[1:])
