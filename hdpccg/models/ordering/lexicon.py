"""The leaves that a word can be: its tags, and under CCG its categories."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from hdpccg.models.ordering.inflection import likeliest
from hdpccg.tagger.unknown_words import Signatures

_COMMON_WORD = 3  # the tokens that a word needs to be known by itself
_SMALLEST_CLASS = 10
_LEAST_SHARE = 0.04  # of the count of a word's commonest entry
_MOST_TAGS, _MOST_CATEGORIES = 3, 8  # for one word
_SIGNATURES = Signatures("\t")  # no word has a tab
_ANY_RARE_WORD = _SIGNATURES.signature("", "")
_ANY_WORD = ""


class Entry(NamedTuple):
    """A lexical entry. Whatever the treebank lacks is empty."""

    tag: str
    fine_tag: str
    category: str

    @property
    def finest_tag(self) -> str:
        """The fine tag, or else the coarse one."""
        return self.fine_tag or self.tag

    def fits(self, tag: str | None, fine_tag: str | None) -> bool:
        """Whether a word with these constraints may have it.

        Either tag will do for `tag`: most formats have only one.
        """
        fits_tag = not tag or not self.tag or tag in (self.tag, self.fine_tag)
        return fits_tag and (not fine_tag or self.fine_tag in ("", fine_tag))


def _classes(form: str) -> list[str]:
    """From the most specific."""
    return [*_SIGNATURES.chain(form), _ANY_RARE_WORD]


class Lexicon:
    """`counts` has pairs of an entry's number and count, for each common word and class of rare ones."""

    def __init__(self, entries: Sequence[Entry], counts: dict[str, list[list[int]]]) -> None:
        self.entries = list(entries)
        self.counts = counts
        self._most_options = _MOST_CATEGORIES if any(entry.category for entry in entries) else _MOST_TAGS
        self._memo: dict[tuple[str, str | None, str | None], list[int]] = {}

    @classmethod
    def of(cls, tokens: Iterable[tuple[str, Entry]]) -> Lexicon:
        """Count the training tokens, each given as its form and entry."""
        pairs = Counter(tokens)
        entries = sorted({entry for _, entry in pairs})
        numbers = {entry: number for number, entry in enumerate(entries)}
        frequencies: Counter[str] = Counter()
        for (form, _), count in pairs.items():
            frequencies[form.lower()] += count
        counts: defaultdict[str, Counter[int]] = defaultdict(Counter)
        for (form, entry), count in sorted(pairs.items()):
            keys = [form.lower()] if frequencies[form.lower()] >= _COMMON_WORD else _classes(form)
            for key in (*keys, _ANY_WORD):
                counts[key][numbers[entry]] += count
        kept = (key for key in counts if _SIGNATURES.separator not in key or counts[key].total() >= _SMALLEST_CLASS)
        return cls(entries, {key: list(map(list, counts[key].most_common())) for key in kept})

    def to_json(self) -> dict[str, Any]:
        """What a model stores of it."""
        return {"entries": list(map(list, self.entries)), "counts": self.counts}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Lexicon:
        """The inverse of `to_json`."""
        return cls(list(map(Entry._make, stored["entries"])), stored["counts"])

    def _keys(self, form: str) -> Iterator[str]:
        return (key for key in (form.lower(), *_classes(form), _ANY_WORD) if key in self.counts)

    def name(self, form: str) -> str:
        """What features know a word by: itself, or if it is rare, its class."""
        return next(self._keys(form))

    def options(self, form: str, tag: str | None, fine_tag: str | None) -> list[int]:
        """The likeliest entries that fit the tags. Tags that no entry has are ignored, the fine one first."""
        if (form, tag, fine_tag) not in self._memo:
            fitting = (
                Counter({number: count for number, count in self.counts[key] if self.entries[number].fits(*tags)})
                for tags in ((tag, fine_tag), (tag, None), (None, fine_tag), (None, None))
                for key in self._keys(form)
            )
            first_with_any = next(filter(None, fitting))
            self._memo[form, tag, fine_tag] = likeliest(first_with_any, self._most_options, _LEAST_SHARE)
        return self._memo[form, tag, fine_tag]
