"""`hdpccg train experiment=transfer`."""

from __future__ import annotations

import logging
from functools import partial
from hashlib import sha256

from hdpccg.chart.engine import Engine
from hdpccg.cli.config import TransferConfig
from hdpccg.cli.console import status
from hdpccg.cli.train_loglinear import optimise
from hdpccg.cli.treebanks import Splits
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.settings import Reading
from hdpccg.errors import InputError
from hdpccg.loglinear.model import LogLinearModel
from hdpccg.runs.folder import RunFolder
from hdpccg.runs.origin import Origin
from hdpccg.runs.processes import ProcessGroup
from hdpccg.supervised.treebank import drawn
from hdpccg.transfer.model import TransferModel, prepared
from hdpccg.transfer.settings import TransferSettings

log = logging.getLogger(__name__)


def train(config: TransferConfig, engine: Engine, folder: RunFolder, group: ProcessGroup) -> None:
    splits = Splits.load(config.data, config.seed)
    with status("Reading the coarse treebank"):
        coarse = _coarse_trees(config, splits)
    digest = sha256(repr([splits.digest(), *((each.words, each.tags, each.phrases) for each in coarse)]).encode())
    family = (TransferModel if coarse else LogLinearModel).family
    origin = Origin.of(family, config, TransferSettings, digest.hexdigest(), {})
    prepare = partial(prepared, splits.train, splits.tagged, coarse, config)
    optimise(prepare, splits, origin, config, engine, folder, group)


def _coarse_trees(config: TransferConfig, splits: Splits) -> list[Sentence]:
    data = config.data
    if data.coarse is None or data.max_coarse == 0:
        log.info("There are no coarse trees (data.coarse=PATH), so this is the plain log-linear model.")
        return []
    given = list(read_sentences(data.coarse, Reading(encoding=data.encoding), needs_tags=False))
    for sentence in given:
        if len(sentence.words) > 1 and not sentence.phrases:
            raise sentence.error(0, "data.coarse needs Penn-style trees, and this sentence has no labelled phrase")
    held_out = {_letters(sentence) for sentences in splits.held_out.values() for sentence in sentences}
    longest = min(data.max_length, data.max_coarse_length)
    usable = [each for each in given if len(each.words) <= longest and _letters(each) not in held_out]
    if not usable:
        raise InputError(f"none of the {len(given):,} coarse trees is within {longest} words and not held out")
    chosen = drawn(usable, data.max_coarse, config.seed)
    log.info(
        f"Coarse data: {len(chosen):,} trees. {len(given) - len(usable):,} are too long, or are held-out sentences."
    )
    return chosen


def _letters(sentence: Sentence) -> str:
    """What stays the same however it is tokenised."""
    return "".join(filter(str.isalnum, "".join(sentence.words).lower()))
