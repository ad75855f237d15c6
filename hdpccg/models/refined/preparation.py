"""All that comes before the first gradient step: the teacher, the vocabulary, the word vectors and the examples."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import torch

from hdpccg.corpus.sentence import Tokens
from hdpccg.errors import InputError
from hdpccg.models.family import Job
from hdpccg.models.induction.decoding import InducedDecoder
from hdpccg.models.induction.learner import InductionLearner
from hdpccg.models.induction.model import InducedModel
from hdpccg.models.induction.settings import TrainingSettings
from hdpccg.models.refined.data import Corpus
from hdpccg.models.refined.labels import LabelSet
from hdpccg.models.refined.model import RefinedModel
from hdpccg.models.refined.settings import RefinedSettings
from hdpccg.models.refined.teaching import Teaching, in_own_spelling, labelled_arcs
from hdpccg.neural.attributes import TokenCoder, count_tokens
from hdpccg.neural.batches import Examples
from hdpccg.neural.dependency_scorer import DependencyScorer
from hdpccg.neural.encoder import EncoderShape
from hdpccg.neural.optimiser import seeded, weights_of
from hdpccg.neural.text import SpooledText
from hdpccg.neural.word_vectors import WordVectors, learn_word_vectors
from hdpccg.runs.status import show_progress, status
from hdpccg.spool import Spool

_SAMPLED_TOKENS = 30_000


def untrained_model(corpus: Corpus, settings: RefinedSettings, hidden_size: int, job: Job) -> RefinedModel:
    """A trained teacher, and a network with random weights."""
    teacher = _train_teacher(corpus, settings, job)
    tagset = teacher.vocabulary.tagset
    sizes = settings.network

    def passages() -> Iterator[list[Tokens]]:
        for text in corpus.texts:
            yield from (list(in_own_spelling(passage, tagset)) for passage in text)

    with status("Learning word vectors"):
        tokens = count_tokens(passages())
        vectors = WordVectors([], np.zeros((0, 0), np.float32))
        if sizes.vector_size:  # by one process, since another machine's eigenvectors might differ in sign
            vectors = job.group.by_leader(partial(learn_word_vectors, passages(), tokens, sizes.vector_size))
    coder = TokenCoder.of(tokens, vectors.words)
    labels = LabelSet.of(labelled_arcs(InducedDecoder(teacher, job.engine), corpus.trees))
    shape = EncoderShape(
        attributes=len(coder.attributes),
        tags=coder.tag_count,
        vectors=len(vectors.words),
        vector_size=sizes.vector_size,
        embedding_size=sizes.embedding_size,
        hidden_size=hidden_size,
        layers=sizes.layers,
    )
    with seeded(torch.device("cpu"), settings.seed):
        network = DependencyScorer(shape, len(labels.names))
    network.encoder.word_vectors[1:] = torch.from_numpy(vectors.table)
    return RefinedModel(teacher, coder, labels, shape, weights_of(network), trust=0.0, label_trust=0.0)


def _train_teacher(corpus: Corpus, settings: RefinedSettings, job: Job) -> InducedModel:
    """It is the very model that `experiment=universal` learns from the tagged text."""
    training = replace(settings.training, max_iterations=TrainingSettings.max_iterations)
    with status("Training the inducer"):
        learner = InductionLearner(corpus.sequences, replace(settings, training=training), job, corpus.seeds)
        state = learner.initial_state()
        while not learner.is_finished(state):
            state, _ = learner.iterate(state)
    return state.model


@dataclass
class TaughtText:
    """One text's passages, as the teacher parsed them."""

    passages: Spool[Examples]
    tokens: int


@dataclass
class Lessons:
    """What the network trains on."""

    texts: list[TaughtText]
    trees: Examples | None
    sample: list[Tokens]
    """Some of the text, whose parses give the lexicon."""

    @classmethod
    def prepare(cls, corpus: Corpus, model: RefinedModel, max_length: int, job: Job) -> Lessons:
        """Let the model's teacher parse the whole corpus."""
        teaching = Teaching(InducedDecoder(model.teacher, job.engine), model.coder, model.labels)
        stride = 1 + corpus.tokens // _SAMPLED_TOKENS
        sample: list[Tokens] = []
        texts = []
        done = 0
        with status("Parsing the text with the inducer"):
            for text in corpus.texts:
                taught = TaughtText(Spool(), tokens=0)
                for sentences in _within_length(text, max_length):
                    job.stop_if_asked()
                    taught.passages.append(teaching.examples(sentences))
                    taught.tokens += sum(map(len, sentences))
                    sample += sentences[::stride]
                    show_progress(done + taught.tokens, corpus.tokens)
                done += text.tokens
                texts += [taught] if taught.tokens else []
        if not texts:
            raise InputError(f"every sentence is longer than network.max_length={max_length}")
        return cls(texts, teaching.annotated_examples(corpus.trees) if corpus.trees else None, sample)

    def draw_text(self, tokens: int, seed: int, iteration: int) -> Examples:
        """Passages with about so many tokens, or fewer if the text is short.

        Iterations go through each text in an order of the seed's. A text's share grows with the root of its size, so a
        large body of prose does not drown the user's own tagged text.
        """
        weights = np.sqrt([text.tokens for text in self.texts])
        drawn = []
        for text, share in zip(self.texts, weights / weights.sum(), strict=True):
            order = np.random.default_rng(seed).permutation(len(text.passages))
            count = min(len(order), int(np.ceil(len(order) * share * tokens / text.tokens)))
            chosen = order.take(np.arange(count) + iteration * count, mode="wrap")
            drawn += [text.passages[passage] for passage in chosen.tolist()]
        return Examples.joined(drawn)


def _within_length(text: SpooledText, max_length: int) -> Iterator[list[Tokens]]:
    kept = ([tokens for tokens in passage if len(tokens) <= max_length] for passage in text)
    return filter(None, kept)
