"""Inside and outside on each back end, beside torch-struct and a matrix product.

The grammar and weights are the trained 2013 model's. A "sentence" of n words is a random window on
the running tags of its corpus, so conjunctions are as frequent as in real text.
"""

from __future__ import annotations

from collections.abc import Callable
from math import comb

import numpy as np
import torch
from sent_cfg import sent_cfg

from benchmarks.common import EWT, WSJ15, best_seconds, paper_model, peak_megabytes, seconds, threads, treebank
from hdpccg import Parts
from hdpccg.chart.cpu import layout
from hdpccg.chart.engine import Engine
from hdpccg.chart.scores import select_sentences
from hdpccg.corpus.readers import read_sentences
from hdpccg.models.family import Job
from hdpccg.models.induction.events import Events, Scorer
from hdpccg.text_tables import table
from hdpccg.training.presets import compose

LENGTHS = 10, 15, 25, 40
_MATRIX = 1024


def windows(words: int, count: int, weights: Events | None = None) -> tuple[Parts, torch.Tensor]:
    model = paper_model()
    weights = weights or model.weights
    row = {tag: number for number, tag in enumerate(model.vocabulary.tags)}
    stream = np.array([row[tag] for sentence in read_sentences(treebank(WSJ15)) for tag in sentence.tags if tag in row])
    tags = stream[np.random.default_rng(words).integers(len(stream) - words, size=(count, 1)) + np.arange(words)]
    is_conjunction = model.vocabulary.is_conjunction
    tags = tags[np.lexsort(is_conjunction[tags].T[::-1])]  # the order of a packed corpus
    scorer, lengths = (
        Scorer(model.grammar, model.vocabulary, model.conventions, weights.map(torch.Tensor.float)),
        torch.full((count,), words),
    )
    return scorer(torch.from_numpy(tags), lengths), lengths


def inside_outside(
    engine: Engine, words: int, count: int, weights: Events | None = None
) -> Callable[[], list[torch.Tensor]]:
    """A function that returns the log partitions, batch by batch from the last."""
    grammar, (scores, lengths) = paper_model().grammar, windows(words, count, weights)
    host_lengths, scores, lengths = (
        lengths.numpy(),
        scores.map(lambda part: part.to(engine.device)),
        lengths.to(engine.device),
    )

    def batch(rows: slice) -> torch.Tensor:
        return engine.backend.expectations(grammar, select_sentences(scores, rows), lengths[rows]).log_partition

    return lambda: [result for _, result in engine.map(batch, grammar, host_lengths)]


def torch_struct_row(words: int) -> tuple[float, float]:
    scores, lengths = windows(words, 1)
    distribution, elapsed = sent_cfg(paper_model().grammar, scores, lengths), []
    memory = peak_megabytes(lambda: elapsed.append(seconds(lambda: distribution.marginals)))
    ours = inside_outside(Engine.choose("cpu"), words, 1)()[0]
    with torch.no_grad():
        torch.testing.assert_close(ours.float(), distribution.partition, rtol=1e-4, atol=1e-4)
    return 1 / elapsed[0], memory


def back_ends() -> None:
    rows = [["back end", "threads", "words", "sentences/s", "peak MB", "x SentCFG"]]
    runs = [("numba", "cpu", 1, 2048), ("numba", "cpu", 2, 2048), ("torch", "cpu", 1, 64)]
    if torch.cuda.is_available():
        runs += [("triton", "cuda", 1, 16384), ("torch", "cuda", 1, 2048)]
    for words in LENGTHS:
        with threads(1):
            baseline, memory = torch_struct_row(words)
        rows.append(["SentCFG", "1", str(words), f"{baseline:.3f}", f"{memory:,.0f}", "1"])
        for backend, device, thread_count, count in runs:
            with threads(thread_count):
                engine = Engine.choose(device, backend)
                work = inside_outside(engine, words, count)
                work()
                rate = count / best_seconds(work)
                vars(layout._buffers).clear()  # so that the kept workspace counts
                memory = peak_megabytes(work, device)
            name = f"{engine.backend.name} on {device}"
            rows.append(
                [name, str(thread_count), str(words), f"{rate:,.0f}", f"{memory:,.0f}", f"{rate / baseline:,.0f}"]
            )
    print(table(rows))


def share_of_matmul(rounds: int = 25) -> None:
    """Each rate is the best of `rounds`. They are taken in turns, so that a busy machine slows them alike."""
    engine, model, matrix = Engine.choose("cpu", "numba"), paper_model(), torch.randn(_MATRIX, _MATRIX)
    product, flat = torch.empty_like(matrix), model.weights.map(lambda part: part.clamp(max=0).where(part.isinf(), -2))
    rows = [["words", "G multiply-adds/s", "matmul's", "share", "2 threads / 1", "trained / flat weights"]]
    for words, count in ((15, 4096), (40, 1024)):
        trained, untrained = inside_outside(engine, words, count), inside_outside(engine, words, count, flat)
        times = []
        for _ in range(rounds):
            with threads(1):
                own = [
                    min(seconds(lambda: torch.mm(matrix, matrix, out=product)) for _ in range(3)),
                    seconds(trained),
                    seconds(untrained),
                ]
            with threads(2):
                times.append([*own, seconds(trained)])
        matmul, one, one_flat, two = map(min, zip(*times, strict=True))
        ours, theirs = 3 * comb(words + 1, 3) * len(model.grammar.rules) * count / one, _MATRIX**3 / matmul
        rows.append(
            [
                str(words),
                f"{ours / 1e9:.1f}",
                f"{theirs / 1e9:.1f}",
                f"{ours / theirs:.0%}",
                f"{one / two:.2f}",
                f"{one_flat / one:.2f}",
            ]
        )
    print(table(rows))


def default_preset(rounds: int = 5) -> None:
    """The same share in training's own E-step, on EWT's sentences of up to 25 words. It includes making the scores."""
    family, settings = compose("universal", {"data.train": treebank(EWT.format("train")), "front_end": False})
    data = family.read(settings)
    learner = family.learner(settings, data, Job(Engine.choose("cpu", "numba")))
    state, _ = learner.iterate(learner.initial_state())
    splits = sum(comb(words + 1, 3) for words in data.train.sequences.lengths.tolist())
    matrix = torch.randn(_MATRIX, _MATRIX)
    with threads(1):
        times = [(seconds(lambda: matrix @ matrix), seconds(lambda: learner.iterate(state))) for _ in range(rounds)]
    matmul, iteration = map(min, zip(*times, strict=True))
    ours = 3 * splits * len(state.model.grammar.rules) / iteration
    print(
        f"The default preset on EWT: {ours / 1e9:.1f} G multiply-adds/s, {ours * matmul / _MATRIX**3:.0%} of matmul's"
    )


def main() -> None:
    print(paper_model().grammar)
    share_of_matmul()
    default_preset()
    back_ends()
