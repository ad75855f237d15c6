"""UDPipe 1's parser, as a peer that learns from the same trees."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from pathlib import Path

from ufal import udpipe

import hdpccg
from hdpccg.corpus.sentence import Sentence


def udpipe_model(conllu: str, tokeniser: str, tagger: str, parser: str) -> bytes:
    """A model that is trained on the text of a CoNLL-U file, with these options for its three parts."""
    reader = udpipe.InputFormat.newConlluInputFormat()
    reader.setText(conllu)
    sentences = udpipe.Sentences()
    while reader.nextSentence(sentence := udpipe.Sentence()):
        sentences.push_back(sentence)
    return udpipe.Trainer.train("morphodita_parsito", sentences, udpipe.Sentences(), tokeniser, tagger, parser)


def udpipe_parses(trees: Sequence[Sentence], test: Sequence[Sentence]) -> list[Sentence]:
    """The parses of a parser with the default options. Like ours, it reads the gold tags and features."""
    with tempfile.TemporaryDirectory() as folder:
        text = Path(folder, "text.conllu")
        path = Path(folder, "model")
        hdpccg.write(trees, text)
        path.write_bytes(udpipe_model(text.read_text(), "none", "none", ""))
        model = udpipe.Model.load(str(path))
        hdpccg.write(test, text)
        pipeline = udpipe.Pipeline(model, "conllu", udpipe.Pipeline.NONE, udpipe.Pipeline.DEFAULT, "conllu")
        text.write_text(pipeline.process(text.read_text()))
        return list(hdpccg.read(text))
