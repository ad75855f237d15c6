"""`Parser.parse` from tagged tokens to dependency heads, with models trained on EWT train."""

from __future__ import annotations

import tempfile
from functools import partial

from benchmarks.common import EWT, best_seconds, command, threads, treebank
from hdpccg import Parser
from hdpccg.corpus.readers import read_sentences
from hdpccg.text_tables import table


def heads(parser: Parser, sentences: list[list[tuple[str, str]]]) -> list[list[int]]:
    return [parse.heads for parse in parser.parse(sentences)]


def main() -> None:
    test = [list(zip(each.words, each.tags, strict=True)) for each in read_sentences(treebank(EWT.format("test")))]
    short = [tokens for tokens in test if sum(tag != "PUNCT" for _, tag in tokens) <= 15]
    rows = [["model", "EWT test", "sentences", "incomplete", "a second, 1 thread", "2 threads"]]
    for experiment in ("paper", "universal", "refined"):
        with tempfile.TemporaryDirectory() as folder:
            command(
                "train", f"experiment={experiment}", f"data.train={treebank(EWT.format('train'))}", f"run_dir={folder}"
            )
            parser = Parser.load(folder, device="cpu")
        for name, sentences in (("up to 15 words", short), ("all", test)):
            row = [
                experiment,
                name,
                f"{len(sentences):,}",
                str(sum(not parse.complete for parse in parser.parse(sentences))),
            ]
            for count in (1, 2):
                with threads(count):
                    row.append(f"{len(sentences) / best_seconds(partial(heads, parser, sentences), 3):,.0f}")
            rows.append(row)
    print(table(rows, left_aligned=2))
