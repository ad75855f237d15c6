"""Trains a neural supertagger on tagged text alone, through the partition function.

An LSTM scores each word's categories. The sum over all derivations is the model's belief that the
words form a sentence, and training makes real word order likelier than the same words with two
neighbours swapped (contrastive estimation; Smith and Eisner 2005). No category is ever given.

    python examples/train_supertagger.py [tagged.conllu]
"""

from __future__ import annotations

import sys
from importlib.resources import files
from pathlib import Path

import torch
from torch import Tensor, nn

from hdpccg import CCGDistribution, compile_grammar

GRAMMAR = compile_grammar(r"N N/N S S\N (S\N)/N S/S S\S (S\S)/N (N\N)/N conj".split(), roots=["S"])
EPOCHS, BATCH_SIZE, LONGEST = 6, 32, 12


def read_tags(text: str) -> list[list[str]]:
    blocks = ([line.split("\t") for line in block.splitlines()] for block in text.split("\n\n"))
    sentences = ([row[3] for row in block if row[0].isdigit() and row[3] != "PUNCT"] for block in blocks)
    return [tags for tags in sentences if 2 <= len(tags) <= LONGEST]


class Supertagger(nn.Module):
    def __init__(self, vocabulary: int, size: int = 32) -> None:
        super().__init__()
        self.embedding = nn.Embedding(vocabulary, size)
        self.lstm = nn.LSTM(size, size, batch_first=True)
        self.categories = nn.Linear(2 * size, len(GRAMMAR.lexical_categories))
        self.rule_scores = nn.Parameter(torch.zeros(len(GRAMMAR.rules)))

    def forward(self, sentences: list[Tensor]) -> CCGDistribution:
        embedded = self.embedding(nn.utils.rnn.pad_sequence(sentences, batch_first=True))
        scores = self.categories(torch.cat((embedded, self.lstm(embedded)[0]), -1)).log_softmax(-1)
        return CCGDistribution(GRAMMAR, scores, self.rule_scores, [len(sentence) for sentence in sentences])


def neighbourhood(sentence: Tensor) -> list[Tensor]:
    """The sentence, then each version of it with two adjacent words swapped."""
    swapped = [
        torch.cat((sentence[:i], sentence[i : i + 2].flip(0), sentence[i + 2 :])) for i in range(len(sentence) - 1)
    ]
    return [sentence, *swapped]


def log_likelihood(model: Supertagger, sentences: list[Tensor]) -> Tensor:
    """The mean log probability of a sentence within its neighbourhood."""
    groups = [neighbourhood(sentence) for sentence in sentences]
    partitions = model([each for group in groups for each in group]).partition
    return torch.stack([own.log_softmax(0)[0] for own in partitions.split(list(map(len, groups)))]).mean()


def main() -> None:
    torch.manual_seed(0)
    source = Path(sys.argv[1]) if len(sys.argv) > 1 else files("hdpccg") / "samples" / "english.conllu"
    tagged = read_tags(source.read_text("utf-8"))
    vocabulary = sorted({tag for tags in tagged for tag in tags})
    sentences = [torch.tensor([vocabulary.index(tag) for tag in tags]) for tags in tagged]
    held_out, training = sentences[::5], [sentence for number, sentence in enumerate(sentences) if number % 5]

    model = Supertagger(len(vocabulary))
    optimiser = torch.optim.Adam(model.parameters(), lr=0.01)
    for epoch in range(EPOCHS + 1):
        for batch in torch.randperm(len(training)).split(BATCH_SIZE) if epoch else ():
            optimiser.zero_grad()
            (-log_likelihood(model, [training[number] for number in batch])).backward()
            optimiser.step()
        with torch.no_grad():
            print(f"epoch {epoch}: held-out log-likelihood {log_likelihood(model, held_out):.3f}")


if __name__ == "__main__":
    main()
