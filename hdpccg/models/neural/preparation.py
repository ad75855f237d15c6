"""All that comes before the first gradient step: the grammar, the vocabulary, the word vectors and the examples."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import torch

from hdpccg.corpus.sentence import BLANK, Sentence, Tokens, TokensWithFeatures
from hdpccg.models.neural.data import NeuralData
from hdpccg.models.neural.model import NeuralModel
from hdpccg.models.neural.network import ParserNetwork
from hdpccg.models.neural.settings import NeuralSettings
from hdpccg.models.neural.targets import Classes
from hdpccg.neural.attributes import DetailedCoder, count_tokens
from hdpccg.neural.batches import Examples
from hdpccg.neural.encoder import EncoderShape
from hdpccg.neural.optimiser import seeded, weights_of
from hdpccg.neural.pretrained import load_pretrained
from hdpccg.neural.word_vectors import WordVectors, learn_word_vectors
from hdpccg.runs.processes import ProcessGroup
from hdpccg.runs.status import status
from hdpccg.supervised.formalisms import FORMALISMS
from hdpccg.supervised.grammar import TreebankGrammar, productions_of
from hdpccg.supervised.summary import TreebankSummary


def untrained_model(data: NeuralData, settings: NeuralSettings, group: ProcessGroup) -> NeuralModel:
    """The treebank's grammar, and a network whose weights are random, or else pretrained."""
    sizes = settings.model
    with seeded(torch.device("cpu"), settings.seed):  # a checkpoint may lack some weights, which are then drawn
        pretrained, encoder = (None, None) if sizes.encoder is None else load_pretrained(sizes.encoder)
    text = [tokens_of(sentence, data.tagged) for sentence in data.train]

    def passages() -> Iterator[list[Tokens]]:
        yield text
        yield from data.prose

    vectors = WordVectors([], np.zeros((0, 0), np.float32))
    if sizes.vector_size:
        with status("Learning word vectors"):  # by one process, since another's eigenvectors might differ in sign
            vectors = group.by_leader(
                partial(learn_word_vectors, passages(), count_tokens(passages()), sizes.vector_size)
            )
    coder = DetailedCoder.of(count_tokens([text]), vectors.words)
    shape = EncoderShape(
        attributes=len(coder.attributes),
        tags=0,  # they start near zero like all else, since the network must do without them
        vectors=len(vectors.words),
        vector_size=sizes.vector_size,
        embedding_size=sizes.embedding_size,
        hidden_size=sizes.hidden_size,
        layers=sizes.layers,
    )
    formalism = FORMALISMS[data.train[0].formalism]
    model = NeuralModel(
        summary=TreebankSummary.of(data.train, data.tagged),
        grammar=TreebankGrammar.read_off(
            productions_of(each.derivation, formalism) for each in data.train if each.derivation
        ),
        search=settings.search,
        coder=coder,
        classes=Classes.of(data.train),
        shape=shape,
        pretrained=pretrained,
        rule_weight=sizes.rule_weight,
        weights={},
    )
    with seeded(torch.device("cpu"), settings.seed):
        network = ParserNetwork(shape, model.class_counts, pretrained=encoder)
    network.encoder.word_vectors[1:] = torch.from_numpy(vectors.table)
    return replace(model, weights=weights_of(network))


def examples_of(sentences: Sequence[Sentence], model: NeuralModel) -> Examples:
    """The sentences, which have derivations, as the network learns from them."""
    text = [tokens_of(sentence, tagged=bool(model.summary.tags)) for sentence in sentences]
    lengths = np.array(list(map(len, text)))
    return Examples(model.code(text), *model.classes.targets(sentences, model.grammar), lengths)


def tokens_of(sentence: Sentence, tagged: bool) -> Tokens:
    """What a network sees of a training sentence, if it reads tags or if it does not."""
    if not tagged:
        return [(word, BLANK) for word in sentence.words]
    return TokensWithFeatures(sentence.tokens, sentence.features) if sentence.features else sentence.tokens
