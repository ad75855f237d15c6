"""The relation labels of a whole batch. Its tokens fall into a few hundred cases, and each is named once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hdpccg.corpus.vocabulary import Vocabulary
from hdpccg.grammar.categories import Category
from hdpccg.grammar.dependencies import Link
from hdpccg.grammar.relations import Word, relation
from hdpccg.models.induction.heads import TokenLayout, TokenResults


def relation_labels(
    vocabulary: Vocabulary, categories: Sequence[Category], layout: TokenLayout, results: TokenResults
) -> list[str]:
    """Each token's relation to its head. `results.categories` are places in `categories`."""
    # After the vocabulary's own types comes that of unseen tags. Type -1, for a mark, finds the last.
    by_type = [*zip(vocabulary.word_classes, vocabulary.forms, strict=True), ("X", ""), ("PUNCT", "")]
    kinds = {kind: number for number, kind in enumerate(dict.fromkeys(by_type))}
    words = [Word(*kind, category) for kind in kinds for category in categories]
    kind_of_token = np.array([kinds[kind] for kind in by_type])[layout.types.clip(min=-1)]
    word_of_token = kind_of_token * len(categories) + results.categories

    first_tokens = np.repeat(layout.token_starts[:-1], np.diff(layout.token_starts))
    head_tokens = first_tokens + (results.heads - 1).clip(min=0)
    follows_head = np.arange(len(head_tokens)) > head_tokens
    shape = len(Link), len(words), len(words), 2
    case_of_token = np.ravel_multi_index(
        (results.links, word_of_token, word_of_token[head_tokens], follows_head), shape
    )
    cases, places = np.unique(case_of_token, return_inverse=True)
    names = [
        relation(Link(link), words[word], words[head], bool(follows))
        for link, word, head, follows in np.transpose(np.unravel_index(cases, shape)).tolist()
    ]
    return [names[place] for place in places.tolist()]
