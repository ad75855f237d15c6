"""The parts that neural families share, each against a plainer way to the same result."""

from collections import Counter

import numpy as np
import pytest
import torch
from support import SAMPLE
from torch import nn

import hdpccg
from hdpccg.neural import attributes
from hdpccg.neural.attributes import COLUMNS, TAG, TokenCoder, attributes_of, count_tokens
from hdpccg.neural.batches import draw_minibatches
from hdpccg.neural.dependency_scorer import DependencyScorer
from hdpccg.neural.encoder import Encoder, EncoderShape
from hdpccg.neural.optimiser import seeded
from hdpccg.neural.word_vectors import learn_word_vectors

CPU = torch.device("cpu")
SHAPE = EncoderShape(attributes=9, tags=2, vectors=9, vector_size=3, embedding_size=6, hidden_size=5, layers=2)


@pytest.fixture(scope="module")
def text():
    return [sentence.tokens for sentence in hdpccg.read(SAMPLE)]


def test_the_encoder_is_torchs_bidirectional_lstm_over_each_sentence_alone():
    with seeded(CPU):
        encoder = Encoder(SHAPE).eval()
        encoder.word_vectors[1:].normal_()
        nn.init.normal_(encoder.vector_projection)
        rows = torch.randint(10, (3, 5, COLUMNS))
        plain = nn.LSTM(SHAPE.embedding_size, SHAPE.hidden_size, SHAPE.layers, bidirectional=True)
    for suffix, layers in ("", encoder.rightwards), ("_reverse", encoder.leftwards):
        for number, layer in enumerate(layers):
            for name, weights in layer.named_parameters():
                getattr(plain, name.replace("l0", f"l{number}") + suffix).data.copy_(weights)
    lengths = [5, 1, 3]
    found = encoder(rows, torch.tensor(lengths))
    for sentence, length in enumerate(lengths):
        embedded = [encoder.root]
        for vector, *others in rows[sentence, :length].tolist():
            own = sum(encoder.embeddings[number] for number in others if number)
            embedded.append(own + encoder.word_vectors[vector] @ encoder.vector_projection)
        expected = torch.cat((plain(torch.stack(embedded))[0], torch.stack(embedded)), 1)
        torch.testing.assert_close(found[sentence, : length + 1], expected, atol=1e-5, rtol=1e-4)


def test_no_word_can_take_itself_or_padding_as_its_head():
    with seeded(CPU):
        arcs, _ = DependencyScorer(SHAPE, labels=3)(torch.randint(10, (2, 3, COLUMNS)), torch.tensor([3, 2]))
    assert (arcs[1, :2].exp() > 0).tolist() == [[True, False, True, False], [True, True, False, False]]


def test_the_coder_numbers_each_attribute(text):
    coder = TokenCoder.of(count_tokens([text]), ["the"])
    tokens = [token for sentence in text for token in sentence]
    for token, row in zip(tokens, coder.code(text).tolist(), strict=True):
        known = [name for name in attributes_of(*token) if name in coder.attributes]
        assert [coder.attributes[number - 1] for number in row[TAG:] if number] == known
        assert row[0] == (token[0].lower() == "the") and 1 <= row[TAG] <= coder.tag_count


def test_counting_keeps_the_common_tokens_in_bounded_memory(monkeypatch):
    monkeypatch.setattr(attributes, "_MOST_COUNTED", 10)
    counts = count_tokens([[("the", "DET"), (f"word {number}", "NOUN")]] for number in range(500))
    assert len(counts) <= 10 and counts["the", "DET"] == 500


def test_word_vectors_keep_the_distances_of_their_counts(text):
    words, table = learn_word_vectors([text[:100], text[100:]], count_tokens([text]), size=200)
    pairs = Counter()
    for sentence in text:
        padded = [None, None, *(word.lower() for word, _ in sentence), None, None]
        for place in range(2, len(padded) - 2):
            pairs.update((padded[place], (offset, padded[place + offset])) for offset in (-2, -1, 1, 2))
    contexts = [(offset, word) for offset in (-2, -1, 1, 2) for word in (None, *words)]
    counts = np.array([[pairs[word, context] for context in contexts] for word in words], float)
    counts = counts[:, counts.any(0)]
    rows = np.log1p(counts * counts.sum() / np.outer(counts.sum(1), counts.sum(0)))
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    expected, found = (np.linalg.norm(each[:, None] - each, axis=2) for each in (rows, table))
    assert 20 < len(words) < 200
    np.testing.assert_allclose(found / found.max(), expected / expected.max(), atol=1e-3)


def test_minibatches_go_through_all_sentences_before_any_comes_again():
    lengths = np.random.default_rng(0).integers(1, 40, 200)
    groups = draw_minibatches(lengths, 300, 40, np.random.default_rng(1))
    assert len(groups) == 40 and sorted(np.concatenate(groups)[:200]) == list(range(200))
    assert all(abs(lengths[group].sum() - 300) < 50 for group in groups)
    assert sum(len(group) * lengths[group].max() for group in groups) < 1.4 * 40 * 300
