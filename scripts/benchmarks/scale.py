"""Training and parsing at up to a million distinct sentences, drawn from the trained 2013 model."""

from __future__ import annotations

import tempfile
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from random import Random

from benchmarks.common import command, paper_model
from hdpccg.runs.folder import RunFolder
from hdpccg.text_tables import table

SIZES, HELD_OUT, LONGEST = (100_000, 300_000, 1_000_000), 10_000, 20


def distinct_sentences() -> Iterator[str]:
    """Tag sequences, drawn top-down by the model's expected counts."""
    model, random = paper_model(), Random(0)
    number = {category: position for position, category in enumerate(model.grammar.categories)}
    options: defaultdict[int, dict[str | tuple[int, int], float]] = defaultdict(dict)
    for rule, count in zip(model.grammar.rules, model.counts.rule.tolist(), strict=True):
        options[number[rule.parent]][number[rule.right], number[rule.left]] = count
    for tag, row in zip(model.vocabulary.tags, model.counts.lexical.tolist(), strict=True):
        for category, count in enumerate(row):
            options[category][tag] = count
    options[-1] = {
        (number[root],): count for root, count in zip(model.grammar.roots, model.counts.root.tolist(), strict=True)
    }
    drawn: defaultdict[int, list[str | tuple[int, int]]] = defaultdict(list)
    seen = set()
    while True:
        pending, tags = [-1], []
        while pending and len(tags) + len(pending) <= LONGEST:
            category = pending.pop()
            drawn[category] = drawn[category] or random.choices(
                list(options[category]), list(options[category].values()), k=4096
            )
            choice = drawn[category].pop()
            if isinstance(choice, str):
                tags.append(choice)
            else:
                pending += choice
        if not pending and (line := " ".join(tags)) not in seen:
            seen.add(line)
            yield line


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        lines = [line + "\n" for line in islice(distinct_sentences(), SIZES[-1] + HELD_OUT)]
        Random(1).shuffle(lines)  # later draws are longer, since the short sentences run out
        (folder / "dev.txt").write_text("".join(lines[SIZES[-1] :]))
        for size in SIZES:
            (folder / f"{size}.txt").write_text("".join(lines[:size]))

        def train(size: int, *settings: str) -> tuple[list[dict[str, float]], float]:
            data = (
                f"data.train={folder}/{size}.txt",
                f"data.dev={folder}/dev.txt",
                f"data.cache_dir={folder}",
                f"data.max_length={LONGEST}",
            )
            _, memory = command(
                "train",
                "experiment=paper",
                *data,
                f"run_dir={folder}/run",
                "overwrite=true",
                "front_end=false",
                *settings,
            )
            return RunFolder(folder / "run").metrics(), memory

        rows = [["sentences", "s an iteration", "µs a sentence", "train MB", "parse s", "parse MB"]]
        for size in SIZES:
            batch, memory = train(size, *([] if size == SIZES[-1] else ["training.max_iterations=5"]))
            iteration = min(line["seconds"] for line in batch[:5])
            elapsed, parse_memory = command("parse", f"checkpoint={folder}/run", f"input={folder}/{size}.txt")
            rows.append(
                [
                    f"{size:,}",
                    f"{iteration:.2f}",
                    f"{1e6 * iteration / size:.1f}",
                    f"{memory:,.0f}",
                    f"{elapsed:.0f}",
                    f"{parse_memory:,.0f}",
                ]
            )
        print(table(rows), flush=True)

        stochastic, _ = train(
            SIZES[-1], "training.algorithm=stochastic", f"training.max_iterations={max(1, len(batch) // 5)}"
        )
        goal = batch[-1]["dev_log_likelihood"]
        rows = [["training", "passes", "held-out log-likelihood", "above batch"]]
        for kind, line in [("batch", batch[-1])] + [("stochastic", line) for line in stochastic]:
            rows.append(
                [
                    kind,
                    str(line["iteration"]),
                    f"{line['dev_log_likelihood']:,.0f}",
                    f"{(line['dev_log_likelihood'] - goal) / -goal:+.2%}",
                ]
            )
        print(table(rows))
