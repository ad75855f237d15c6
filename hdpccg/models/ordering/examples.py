"""The orderer's training examples, and the views in which it is shown them.

One model must serve any mix of constraints. So each pass shows it every sentence twice: as a bag with a random share of
its tags and heads, and as a full tree, which is sometimes made of lemmas and sometimes has no labels.
"""

from __future__ import annotations

import random
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.shapes import is_punctuation_mark
from hdpccg.grammar.projectivity import projective, with_marks_lifted
from hdpccg.models.ordering.bags import Word, loosened, words_of
from hdpccg.models.ordering.grammars import CategorialGrammar, DependencyGrammar, Grammar, MakeEdge
from hdpccg.models.ordering.inflection import Inflector
from hdpccg.models.ordering.lexicon import Entry, Lexicon
from hdpccg.models.ordering.problems import GoldSentence
from hdpccg.supervised.adapter import Formalism
from hdpccg.supervised.grammar import TreebankGrammar, productions_of

_FROM_LEMMAS = 0.4  # the share of the trees that are shown as lemmas
_UNLABELLED = 0.25  # of the others, the share that are shown without labels
# What a view may keep. Nothing is the commonest, since the bare bag is the hardest.
_TAG_SHARES = (0, 0, 0.5, 1)
_HEAD_SHARES = (0, 0, 0, 0.5)


class Example(NamedTuple):
    """A sentence with all its constraints, and its derivation."""

    bag: list[Word]
    gold: GoldSentence
    variants: Sequence[Example] = ()
    """The same sentence with its punctuation attached as a realiser's input from elsewhere may have it."""


class TrainingSet(NamedTuple):
    """All that is read off the treebank."""

    lexicon: Lexicon
    inflector: Inflector
    grammar: Grammar
    examples: list[Example]

    @classmethod
    def of(cls, sentences: Sequence[Sentence], is_ccg: bool) -> TrainingSet:
        """From sentences that all have a CCG derivation if `is_ccg`, and otherwise heads."""
        bags = list(map(words_of, sentences))
        entries = [_entries(sentence, bag, is_ccg) for sentence, bag in zip(sentences, bags, strict=True)]
        lexicon = Lexicon.of((word.text, entry) for word, entry in zip(chain(*bags), chain(*entries), strict=True))
        entry_numbers = {entry: number for number, entry in enumerate(lexicon.entries)}

        def example(sentence: int, heads: Sequence[int], derive: Callable[[Sequence[int], MakeEdge], None]) -> Example:
            bag = bags[sentence]
            leaves = [(word.text, entry_numbers[entry]) for word, entry in zip(bag, entries[sentence], strict=True)]
            words = [
                word if (word.head, word.follows) == (head, None) else replace(word, head=head, follows=None)
                for word, head in zip(bag, heads, strict=True)
            ]
            return Example(words, GoldSentence(leaves, derive))

        inflector = Inflector.of(chain(*bags))
        examples = []
        if is_ccg:
            derivations = [sentence.derivation for sentence in sentences if sentence.derivation]
            trees = [productions_of(derivation, Formalism()) for derivation in derivations]
            ccg = CategorialGrammar(TreebankGrammar.read_off(trees))
            for sentence, tree in enumerate(trees):
                examples.append(example(sentence, derivations[sentence].heads(), partial(ccg.gold, tree)))
            return cls(lexicon, inflector, ccg, examples)

        all_heads = [projective([word.head or 0 for word in bag]) for bag in bags]
        grammar = DependencyGrammar.read_off(lexicon.entries, list(zip(entries, all_heads, strict=True)))
        for sentence, heads in enumerate(all_heads):
            derive = partial(grammar.gold, entries[sentence])
            lifted = with_marks_lifted(heads, [is_punctuation_mark(word.text) for word in bags[sentence]])
            variants = [example(sentence, lifted, partial(derive, lifted))] if lifted != heads else []
            examples.append(example(sentence, heads, partial(derive, heads))._replace(variants=variants))
        return cls(lexicon, inflector, grammar, examples)


def _entries(sentence: Sentence, bag: list[Word], is_ccg: bool) -> list[Entry]:
    categories = [""] * len(bag)
    if is_ccg and sentence.derivation is not None:
        categories = [str(leaf.category) for leaf in sentence.derivation.leaves()]
    return [
        Entry(word.tag or "", word.fine_tag or "", category) for word, category in zip(bag, categories, strict=True)
    ]


def as_tree(example: Example, draw: random.Random) -> Example:
    """The example with all of its heads."""
    if draw.random() < _FROM_LEMMAS and any(word.lemma for word in example.bag):
        bag, gold, _ = draw.choice([example, *example.variants])
        lemmas = [replace(word, form=None, lemma=(word.lemma or word.text).lower()) for word in bag]
        return Example(lemmas, gold._replace(leaves=[(form.lower(), entry) for form, entry in gold.leaves]))
    if draw.random() < _UNLABELLED:
        tag_share = draw.choice(_TAG_SHARES)
        bag = loosened(example.bag, lambda: draw.random() < tag_share, lambda: True, keeps_labels=False)
        return Example(bag, example.gold)
    return example


def as_bag(example: Example, draw: random.Random) -> Example:
    """The example with a random share of its tags and heads, which is often none."""
    tag_share = draw.choice(_TAG_SHARES)
    head_share = draw.choice(_HEAD_SHARES)
    words = [replace(word, lemma=None, features=None) for word in example.bag]
    bag = loosened(words, lambda: draw.random() < tag_share, lambda: draw.random() < head_share, keeps_labels=False)
    return Example(bag, example.gold)
