"""The data of a supervised run: loaded before training, and scored after it."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path
from typing import Any

from hdpccg.cli.config import CCGbank, TagUse, Treebank
from hdpccg.cli.console import status, write_result
from hdpccg.cli.evaluate import measures_table
from hdpccg.cli.parse import with_parse
from hdpccg.corpus.ccgbank import standard_split
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.sentence import Sentence
from hdpccg.errors import InputError
from hdpccg.evaluation.derivations import Comparison
from hdpccg.parser import Parser
from hdpccg.runs.folder import RESULTS_FILE, RunFolder
from hdpccg.supervised.decoding import ForestDecoder
from hdpccg.supervised.treebank import mostly_tagged, training_trees

_EXAMPLES, _EXAMPLE_LENGTHS = 4, range(5, 12)

log = logging.getLogger(__name__)


def split_paths(data: Treebank) -> dict[str, Any]:
    paths = {"train": data.train, "dev": data.dev, "test": data.test}
    if isinstance(data, CCGbank):
        paths |= {name: own for name, own in standard_split(Path(data.root).expanduser()).items() if not paths[name]}
    if paths["train"] is None:
        raise InputError("this experiment learns from a treebank: give data.train=PATH, or data=ccgbank data.root=DIR")
    return paths


@dataclass
class Splits:
    train: list[Sentence]
    held_out: dict[str, list[Sentence]]
    tagged: bool

    @classmethod
    def load(cls, data: Treebank, seed: int) -> Splits:
        paths, plain = split_paths(data), replace(data, exclude=None)
        with status("Reading the treebank"):
            held_out = {name: list(read_sentences(paths[name], plain)) for name in ("dev", "test") if paths[name]}
            others = [sentence for sentences in held_out.values() for sentence in sentences]
            train = training_trees(
                read_sentences(paths["train"], data), others, data.max_length, data.max_sentences, seed
            )
        for sentence in others:
            if sentence.categories is None and sentence.dependencies is None:
                raise sentence.error(0, "a held-out sentence needs a derivation or categories to be scored against")
        tagged = mostly_tagged(train) if data.tags is TagUse.auto else data.tags is TagUse.use
        if not tagged and any(sentence.is_tagged for sentence in train):
            log.info("The model reads words alone; data.tags=use would make it read part-of-speech tags too.")
        short = {
            name: [s for s in sentences if len(s.words) <= data.max_length] for name, sentences in held_out.items()
        }
        return cls(train, {name: sentences for name, sentences in short.items() if sentences}, tagged)

    def digest(self) -> str:
        digest = sha256(str(self.tagged).encode())
        for sentence in self.train:
            digest.update(f"{sentence.derivation} {sentence.tags}\n".encode(errors="surrogatepass"))
        return digest.hexdigest()

    def conclude(self, decoder: ForestDecoder, folder: RunFolder, progress: dict[str, Any]) -> None:
        """Score the held-out sentences, and write and show the results."""
        parser, scores = Parser(decoder), {}
        for name, gold in self.held_out.items():
            with status(f"Parsing the {name} sentences"):
                parses = parser.parse([list(zip(each.words, each.tags, strict=True)) for each in gold])
                predicted = (
                    with_parse(*pair, decoder.model.profile.formalism) for pair in zip(gold, parses, strict=True)
                )
                scores[name] = Comparison.of(gold, predicted, None, False).report()
        shown = [each for each in self.train if len(each.words) in _EXAMPLE_LENGTHS] or self.train[:1]
        examples = [list(zip(each.words, each.tags, strict=True)) for each in shown[:_EXAMPLES]]
        folder.write_json(RESULTS_FILE, progress | {"scores": scores, "examples": examples})
        grammar = decoder.model.grammar
        log.info(
            f"Saved the model in {folder.path}: {len(grammar.entries):,} lexical categories, "
            f"{len(grammar.rules):,} rules."
        )
        write_result([f"\nOn the {name} sentences\n{measures_table(report)}" for name, report in scores.items()], None)
