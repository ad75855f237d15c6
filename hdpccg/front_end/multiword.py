"""Splits tokens such as `don't` and `du` into their words.

Each multiword token of the treebank gives a *recipe*: what to cut from either end of a token, and which words to put
there instead. So `Kim's` teaches `Lee's` too. One that seldom held where it fitted, as that of `its` does not for
`cats`, is kept to the tokens that had it. Where recipes fit a token, a classifier picks one, or none, in context.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from hdpccg.arrays import Ints, NamedArrays, bounds_of
from hdpccg.corpus.prose.segmentation import Segmentation
from hdpccg.corpus.shapes import shape
from hdpccg.corpus.surface import Span
from hdpccg.front_end.atoms import plain
from hdpccg.front_end.gold_text import GoldToken
from hdpccg.memo import Memo
from hdpccg.runs.model_files import StoredPart
from hdpccg.tagger.attributes import UNKNOWN, TokenAttributes
from hdpccg.tagger.maxent import Tagger, label_classes

_STORED_NAME = "splitter"
_EPOCHS = 8
_MOST_RECIPES = 400
_SHORTEST_STEM = 2
_LONGEST_AFFIX = 4
_PRODUCTIVE = 0.05  # the share of the distinct tokens that a recipe fits, for which it must have held
_LEAST_WEIGHT = 0.02
_WHOLE = 0  # the label of a token that is not split; that of a recipe is its position plus one
_ATTRIBUTES = (
    *("before", "after", "word", "shape", "fitting", "known"),
    *(f"{end}{size}" for end in ("prefix", "suffix") for size in range(1, _LONGEST_AFFIX + 1)),
)
_TEMPLATES = (
    *("word", "word before", "word after", "word shape", "fitting", "fitting shape", "fitting before", "fitting after"),
    *("fitting known", *_ATTRIBUTES[6:]),
)


class Recipe(NamedTuple):
    """How a token becomes words. All its text is `plain`.

    >>> recipe = Recipe.of(GoldToken("Kim's", ("Kim", "'s"), 0))
    >>> recipe.words("LEE’S"), Recipe.of(GoldToken("du", ("de", "le"), 0)).words("Du")
    (['LEE', '’S'], ['De', 'le'])
    """

    prefix: str
    words_before: Sequence[str]
    suffix: str
    words_after: Sequence[str]
    has_stem: bool
    """Whether a word is left between the two ends. If not, `prefix` is the whole token."""
    is_multiword: bool

    @classmethod
    def of(cls, token: GoldToken) -> Recipe:
        """The recipe whose stem is the token's longest word that stands in it unchanged."""
        form = plain(token.form)
        words = tuple(map(plain, token.words))
        # Before a clitic such as "n't", the stem is the shorter word.
        stem = max(words, key=lambda word: (word in form and word.isalnum(), word in form, len(word)))
        if stem not in form or stem == form or (len(stem) <= _SHORTEST_STEM and "".join(words) != form):
            return cls(form, words, "", (), False, token.is_multiword)
        position = words.index(stem)
        prefix, _, suffix = form.partition(stem) if position == 0 else form.rpartition(stem)
        return cls(prefix, words[:position], suffix, words[position + 1 :], True, token.is_multiword)

    def stem_of(self, form: str) -> str | None:
        """What is left of a `plain` token, or None if the recipe does not fit it."""
        if not self.has_stem:
            return "" if form == self.prefix else None
        stem = form[len(self.prefix) : len(form) - len(self.suffix)]
        fits = form.startswith(self.prefix) and form.endswith(self.suffix) and stem and stem == stem.strip()
        return stem if fits else None

    def words(self, form: str) -> list[str]:
        """The words of a token that it fits, in the token's own letters as far as they are there."""
        stem = [form[len(self.prefix) : len(form) - len(self.suffix)]] * self.has_stem
        words = [*self.words_before, *stem, *self.words_after]
        if plain("".join(words)) == plain(form):
            stops = list(accumulate(map(len, words)))
            return [form[stop - len(word) : stop] for word, stop in zip(words, stops, strict=True)]
        if form.isupper() and len(form) > 1:
            return [word.upper() for word in words]
        return [words[0][0].upper() + words[0][1:], *words[1:]] if form[0].isupper() else words


@dataclass
class TokenSplitter:
    """Chooses among the recipes that fit a token."""

    recipes: list[Recipe]
    kept_to: dict[str, list[str]]
    """For the label of a recipe that is not for any token, the `plain` tokens that it is for."""
    common_words: list[str]
    """A recipe is likelier if it leaves one of these."""
    strings: list[str]
    """The values of the tokens' attributes. A value's number is its position here."""
    classifier: Tagger

    @classmethod
    def train(cls, paragraphs: Sequence[Sequence[GoldToken]], seed: int) -> TokenSplitter | None:
        """Learn from each paragraph's tokens. Returns None if none has several words."""
        tokens = [token for paragraph in paragraphs for token in paragraph]
        own_recipes = [Recipe.of(token) if len(token.words) > 1 else None for token in tokens]
        recipes = [recipe for recipe, _ in Counter(filter(None, own_recipes)).most_common(_MOST_RECIPES)]
        if not recipes:
            return None
        # A word that was seen once stands for the unseen ones, of which new text is full.
        counts = Counter(plain(word) for token in tokens for word in token.words)
        common_words = [word for word, count in counts.items() if count > 1]
        kept_to = _unproductive(recipes, tokens, own_recipes)
        numbers: dict[str, int] = {}
        places, rows = _Candidates(recipes, kept_to, common_words).of(
            [[each.form for each in one] for one in paragraphs]
        )
        if not places:
            return None
        label_of = {recipe: label for label, recipe in enumerate(recipes, 1)}
        labels = np.array([label_of.get(own_recipes[place], _WHOLE) for place in places])  # type: ignore[arg-type]
        attributes = _attributes([[numbers.setdefault(value, len(numbers)) for value in row] for row in rows])
        classes = label_classes([("whole", "whole"), *(("split", f"{each.prefix} {each.suffix}") for each in recipes)])
        classifier = Tagger.train(attributes, labels, classes, _TEMPLATES, _EPOCHS, seed)
        return cls(recipes, kept_to, common_words, list(numbers), classifier.pruned(_LEAST_WEIGHT))

    @cached_property
    def _candidates(self) -> _Candidates:
        return _Candidates(self.recipes, self.kept_to, self.common_words)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {string: number for number, string in enumerate(self.strings)}

    def split(self, texts: Sequence[str], segmentations: Sequence[Segmentation]) -> list[Segmentation]:
        """The segmentations of these paragraphs, with their tokens split."""
        pairs = list(zip(texts, segmentations, strict=True))
        forms = [[text[start:stop] for start, stop in segmentation.tokens] for text, segmentation in pairs]
        places, rows = self._candidates.of(forms)
        if not places:
            return list(segmentations)
        numbers = self._numbers
        attributes = _attributes([[numbers.get(value, UNKNOWN) for value in row] for row in rows])
        scores = self.classifier.log_probabilities(attributes)
        bounds = bounds_of(forms)
        chosen: list[dict[int, Recipe]] = [{} for _ in forms]
        for row in np.flatnonzero(scores.argmax(1) != _WHOLE).tolist():
            paragraph = int(np.searchsorted(bounds, places[row], "right")) - 1
            token = places[row] - int(bounds[paragraph])
            label = max((_WHOLE, *self._candidates.labels(forms[paragraph][token])), key=scores[row].__getitem__)
            if label != _WHOLE:
                chosen[paragraph][token] = self.recipes[label - 1]
        return [_applied(recipes, *pair) for recipes, pair in zip(chosen, pairs, strict=True)]

    def stored_part(self) -> StoredPart:
        """What a model stores of it."""
        part = self.classifier.stored_part(_STORED_NAME)
        part.description[_STORED_NAME] |= {
            "recipes": self.recipes,
            "kept_to": self.kept_to,
            "words": self.common_words,
            "strings": self.strings,
        }
        return part

    @classmethod
    def from_stored(cls, description: dict[str, Any], tensors: NamedArrays) -> TokenSplitter | None:
        """The inverse of `stored_part`, or None if the model has no splitter."""
        if (about := description.get(_STORED_NAME)) is None:
            return None
        classifier = Tagger.from_stored(_STORED_NAME, description, tensors)
        return cls(
            [Recipe(*fields) for fields in about["recipes"]],
            about["kept_to"],
            about["words"],
            about["strings"],
            classifier,
        )


class _Candidates:
    """Finds the tokens that some recipe fits, and spells out their attributes."""

    def __init__(self, recipes: Sequence[Recipe], kept_to: dict[str, list[str]], common_words: Sequence[str]) -> None:
        self._common_words = frozenset(common_words)
        self._recipes = recipes
        # A recipe is filed under each token that it is for, or else under the outer letters of its two ends.
        self._labels: defaultdict[str | tuple[str, str], list[int]] = defaultdict(list)
        for label, recipe in enumerate(recipes, 1):
            own_key = (recipe.prefix[:1], recipe.suffix[-1:]) if recipe.has_stem else recipe.prefix
            for key in kept_to.get(str(label), [own_key]):
                self._labels[key].append(label)
        self._of_token = Memo(self._spelled_out)
        self._stems = Memo(self._find_stems)

    def _find_stems(self, token: str) -> dict[int, str]:
        form = plain(token)
        keys = form, (form[0], form[-1]), (form[0], ""), ("", form[-1])
        labels = [label for key in keys for label in self._labels.get(key, ())]
        return {label: stem for label in labels if (stem := self._recipes[label - 1].stem_of(form)) is not None}

    def labels(self, token: str) -> list[int]:
        """Those of the recipes that fit."""
        return list(self._stems[token])

    def of(self, paragraphs: Sequence[Sequence[str]]) -> tuple[list[int], list[tuple[str, ...]]]:
        """The candidates' places among all the tokens, and their attributes."""
        places = []
        rows = []
        first = 0
        for forms in paragraphs:
            for position, stems in enumerate(map(self._stems.__getitem__, forms)):
                if stems:
                    places.append(first + position)
                    before = forms[position - 1] if position else ""
                    after = "".join(forms[position + 1 : position + 2])
                    rows.append((before.lower(), after.lower(), *self._of_token[forms[position]]))
            first += len(forms)
        return places, rows

    def _spelled_out(self, token: str) -> tuple[str, ...]:
        word = plain(token)
        stems = self._stems[token]
        known = [label for label, stem in stems.items() if stem in self._common_words]
        sizes = range(1, _LONGEST_AFFIX + 1)
        affixes = *(word[:size] for size in sizes), *(word[-size:] for size in sizes)
        return word, shape(token), str(list(stems)), f"{word in self._common_words} {known}", *affixes


def _unproductive(
    recipes: Sequence[Recipe], tokens: Sequence[GoldToken], own_recipes: Sequence[Recipe | None]
) -> dict[str, list[str]]:
    """The value of `TokenSplitter.kept_to`. Its keys are text, as JSON needs."""
    held_for: defaultdict[Recipe, set[str]] = defaultdict(set)
    for token, recipe in zip(tokens, own_recipes, strict=True):
        if recipe is not None:
            held_for[recipe].add(plain(token.form))
    candidates = _Candidates(recipes, {}, ())
    fitted = Counter(
        label for form in set(map(plain, {each.form for each in tokens})) for label in candidates.labels(form)
    )
    return {
        str(label): sorted(held_for[recipe])
        for label, recipe in enumerate(recipes, 1)
        if len(held_for[recipe]) < _PRODUCTIVE * fitted[label]
    }


def _attributes(rows: Sequence[Sequence[int]]) -> TokenAttributes:
    columns: Ints = np.array(rows, np.int32).T
    return TokenAttributes(
        np.array([0, len(rows)]), dict(zip(_ATTRIBUTES, columns, strict=True)), np.empty(0, np.int32)
    )


def _applied(recipes: dict[int, Recipe], text: str, segmentation: Segmentation) -> Segmentation:
    """The segmentation with these of its tokens split."""
    tokens: list[Span] = []
    multiword = {}
    starts = segmentation.sentence_starts
    done = 0
    for position, recipe in recipes.items():
        tokens += segmentation.tokens[done:position]
        done = position + 1
        start, stop = segmentation.tokens[position]
        words = recipe.words(text[start:stop])
        if recipe.is_multiword:
            multiword[len(tokens)] = [" ".join(word.split()) for word in words]
            tokens.append((start, stop))
        else:
            starts = [first + (len(words) - 1) * (first > len(tokens)) for first in starts]
            stops = list(accumulate(map(len, words), initial=start))[1:]
            tokens += [(end - len(word), end) for word, end in zip(words, stops, strict=True)]
    return Segmentation(tokens + segmentation.tokens[done:], starts, multiword)
