"""The leaves that a word can be: its tags, and under CCG its categories."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from hdpccg.corpus.shapes import shape
from hdpccg.ordering.inflection import likeliest

_COMMON, _LEAST_SHARE, _SMALLEST_CLASS = 3, 0.04, 10


class Entry(NamedTuple):
    """Whatever the treebank lacks is empty."""

    tag: str
    fine_tag: str
    category: str

    def fits(self, tag: str | None, fine_tag: str | None) -> bool:
        """Either tag will do for `tag`, since most formats have one column."""
        return (not tag or not self.tag or tag in self[:2]) and (not fine_tag or self.fine_tag in ("", fine_tag))


def _classes(form: str) -> Iterator[str]:
    """From the most specific. No word has a tab."""
    yield from (f"{shape(form)}\t{form[-size:].lower()}" for size in (3, 2, 1) if len(form) > size + 1)
    yield from (f"{shape(form)}\t", "\t")


class Lexicon:
    def __init__(self, entries: Sequence[Entry], counts: dict[str, list[list[int]]]) -> None:
        """`counts` has pairs of an entry's number and count, for each common word and class of rare ones."""
        self.entries, self.counts = list(entries), counts
        self._most = 8 if any(entry.category for entry in entries) else 3
        self._known: dict[tuple[str, str | None, str | None], list[int]] = {}

    @classmethod
    def of(cls, tokens: Iterable[tuple[str, Entry]]) -> Lexicon:
        pairs, sizes = Counter(tokens), Counter[str]()
        entries = sorted({entry for _, entry in pairs})
        numbers = {entry: number for number, entry in enumerate(entries)}
        for (form, _), count in pairs.items():
            sizes[form.lower()] += count
        counts: defaultdict[str, Counter[int]] = defaultdict(Counter)
        for (form, entry), count in sorted(pairs.items()):
            for key in [form.lower()] if sizes[form.lower()] >= _COMMON else _classes(form):
                counts[key][numbers[entry]] += count
            counts[""][numbers[entry]] += count
        kept = (key for key in counts if "\t" not in key or counts[key].total() >= _SMALLEST_CLASS)
        return cls(entries, {key: list(map(list, counts[key].most_common())) for key in kept})

    def to_json(self) -> dict[str, Any]:
        return {"entries": list(map(list, self.entries)), "counts": self.counts}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Lexicon:
        return cls(list(map(Entry._make, stored["entries"])), stored["counts"])

    def _keys(self, form: str) -> Iterator[str]:
        return filter(self.counts.__contains__, (form.lower(), *_classes(form), ""))

    def name(self, form: str) -> str:
        """What features know a word by: itself, or if it is rare, its class."""
        return next(self._keys(form))

    def options(self, form: str, tag: str | None, fine_tag: str | None) -> list[int]:
        """The likeliest entries that fit the tags. Tags that no entry has are ignored, the fine one first."""
        if (form, tag, fine_tag) not in self._known:
            found = (
                Counter({number: count for number, count in self.counts[key] if self.entries[number].fits(*tags)})
                for tags in ((tag, fine_tag), (tag, None), (None, fine_tag), (None, None))
                for key in self._keys(form)
            )
            self._known[form, tag, fine_tag] = likeliest(next(filter(None, found)), self._most, _LEAST_SHARE)
        return self._known[form, tag, fine_tag]
