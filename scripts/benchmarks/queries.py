"""What each query costs beside the plain one, with the default preset's model of EWT and its test sentences."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from itertools import islice

import torch

import hdpccg
from benchmarks.common import EWT, seconds, threads, treebank
from hdpccg.cli.process import prepare_process
from hdpccg.text_tables import table

_TURNS = 5
_BATCH = 256
_LENGTHS = range(10, 21)


@cache
def default_parser() -> hdpccg.Parser:
    return hdpccg.train(treebank(EWT.format("train")), settings={"device": "cpu"})


def _ratios(queries: dict[str, Callable[[], object]]) -> str:
    """Each one's best time over that of the first. They take turns, so that all see the same machine."""
    turns = [[seconds(query) for query in queries.values()] for _ in range(_TURNS)]
    best = list(map(min, zip(*turns, strict=True)))
    rows = ([name, f"{1000 * own:,.0f}", f"{own / best[0]:.1f}"] for name, own in zip(queries, best, strict=True))
    return table([["query", "ms", "ratio"], *rows])


def _parsing() -> str:
    parser = default_parser()
    sentences = list(hdpccg.read(treebank(EWT.format("test"))))
    return _ratios(
        {
            "the best parse's heads": lambda: [parse.heads for parse in parser.parse(sentences)],
            "its derivation": lambda: [parse.derivation for parse in parser.parse(sentences)],
            "10 best, the first one's heads": lambda: [parse.heads for parse in parser.parse(sentences, nbest=10)],
            "10 best, all heads": lambda: [
                each.heads for best in parser.parse(sentences, nbest=10) for each in best.nbest
            ],
        }
    )


def _distribution() -> str:
    """The scores are the model's own, so the charts are as sparse as in training."""
    from hdpccg.models.induction.decoding import _Batch

    decoder = default_parser()._decoder
    sentences = [each.tokens for each in hdpccg.read(treebank(EWT.format("test"))) if len(each.words) in _LENGTHS]
    codes = decoder.model.vocabulary.types_of(token for tokens in sentences for token in tokens)
    counts = torch.tensor(list(map(len, sentences))).numpy()
    batch = _Batch(codes, counts, decoder._ranks_by_type, torch.device("cpu"))
    rows = batch.lengths[:_BATCH].argsort()
    scores, lengths = decoder._scores(batch, rows[batch.lengths[rows] > 0])
    grammar = decoder.model.grammar
    lexical, rule, root = (part.float().requires_grad_() for part in scores[:3])

    def distribution() -> hdpccg.CCGDistribution:
        return hdpccg.CCGDistribution(grammar, lexical, rule, lengths, root_scores=root)

    def gradient(loss: Callable[[hdpccg.CCGDistribution], torch.Tensor]) -> Callable[[], object]:
        return lambda: torch.autograd.grad(loss(distribution()).sum(), (lexical, rule, root))

    return _ratios(
        {
            "partition, with its gradient": gradient(lambda each: each.partition),
            "sample": lambda: distribution().sample(),
            "entropy, with its gradient": gradient(lambda each: each.entropy),
            "lexical_marginals, with a gradient": gradient(lambda each: each.lexical_marginals.square()),
            "marginals, with the gradient of their lexical part": gradient(
                lambda each: each.marginals.lexical.square()
            ),
            "marginals, with that of their spans": gradient(lambda each: each.marginals.span.square()),
        }
    )


def _starting() -> str:
    def python(*arguments: str) -> Callable[[], object]:
        return lambda: subprocess.run([sys.executable, *arguments], capture_output=True, check=True)

    with tempfile.TemporaryDirectory() as folder:
        default_parser().save(f"{folder}/run")
        hdpccg.write(islice(hdpccg.read(treebank(EWT.format("test"))), 6), f"{folder}/six.conllu")
        parse = python("-m", "hdpccg", "parse", f"checkpoint={folder}/run", f"input={folder}/six.conllu")
        return _ratios({'python -c "import torch"': python("-c", "import torch"), "hdpccg parse, six sentences": parse})


def main() -> None:
    prepare_process()
    with threads(1):
        print(_parsing())
        print(_distribution())
    print(_starting())
