"""The token types that a model knows, and the integer code of a token in its sentence.

An inducer sees a sentence as one 64-bit *code* for each word. The low half holds the word's *type*: its tag, with as
much more about the word as the model knows. The high half holds what else is known about that place in the sentence.
So two sentences are the same to the model exactly if their codes are, and a corpus is one flat array.

    bits  0-31   the type
    bit     32   whether punctuation that was left out came just before
    bits 40-47   how far the longest given bracket that opens at this word reaches
    bits 48-55   likewise, for the one that closes at it
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, Final, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hdpccg.arrays import Ints, counts_in_runs, starts_of
from hdpccg.corpus.morphology import endings_and_word, form_of
from hdpccg.corpus.tagsets import Tagset
from hdpccg.errors import InputError
from hdpccg.memo import Memo

# Tokens that are left out of the model. A hyphen joins words, where other marks part them.
PUNCTUATION: Final = -1
HYPHEN: Final = -2
_HYPHENS: Final = frozenset("-‐‑־")


TYPE_BITS: Final = 0xFFFFFFFF
AFTER_MARK: Final = 32
OPENS: Final = 40
CLOSES: Final = 48
REACH_BITS: Final = 0xFF  # enough for MAX_WORDS

Path: TypeAlias = tuple[str, ...]
"""A tag, a form, ever longer endings and a word, or the start of that: ("VERB", "Ger", "g", "ng", "walking")."""


@dataclass(frozen=True)
class Vocabulary:
    """The types are the tags, then the words, then the subtypes. A token has the most specific type that fits it.

    So the types make a tree below each tag, in which a type stands for the tokens that none of its children fits.
    """

    tagset: Tagset
    tags: list[str]
    words: list[tuple[str, str]] = field(default_factory=list)
    """In lower case, each with its tag."""
    keeps_punctuation: bool = False
    subtypes: list[Path] = field(default_factory=list)
    """Commonest first. With any path, the list has the shorter ones that it starts with."""
    ending_length: int = 0
    """Of the longest endings in the paths."""

    def __len__(self) -> int:
        return len(self.tags) + len(self.words) + len(self.subtypes)

    @cached_property
    def parents(self) -> NDArray[np.int64]:
        """The type above each type, and -1 for a tag."""
        above_words = [self._types[tag] for _, tag in self.words]
        above_subtypes = [self._subtypes.get(path[:-1], self._types[path[0]]) for path in self.subtypes]
        return np.array([-1] * len(self.tags) + above_words + above_subtypes, np.int64)

    @cached_property
    def forms(self) -> list[str]:
        """Each type's `morphology.form_of`."""
        return [""] * (len(self.tags) + len(self.words)) + [path[1] for path in self.subtypes]

    @cached_property
    def tag_of(self) -> NDArray[np.int64]:
        """The position in `tags` of each type's tag."""
        number = {tag: position for position, tag in enumerate(self.tags)}
        tags = *self.tags, *(tag for _, tag in self.words), *(path[0] for path in self.subtypes)
        return np.array([number[tag] for tag in tags], np.int64)

    @cached_property
    def word_classes(self) -> list[str]:
        """Each type's class, among UD's 17."""
        return [self.tagset[self.tags[tag]].word_class for tag in self.tag_of]

    @cached_property
    def is_word(self) -> NDArray[np.bool_]:
        """For each type, whether it is not punctuation."""
        return np.array([word_class != "PUNCT" for word_class in self.word_classes], bool)

    @cached_property
    def is_conjunction(self) -> NDArray[np.bool_]:
        """For each type, whether its tag starts with the category `conj`."""
        return np.array([self.tagset[tag].seed == "conj" for tag in self.tags], bool)[self.tag_of]

    @cached_property
    def _types(self) -> dict[tuple[str, str] | str, int]:
        names: list[tuple[str, str] | str] = [*self.tags, *self.words]
        return {name: number for number, name in enumerate(names)}

    @cached_property
    def _subtypes(self) -> dict[Path, int]:
        return {path: number for number, path in enumerate(self.subtypes, len(self.tags) + len(self.words))}

    @cached_property
    def _commonest_of_any_form(self) -> dict[Path, int]:
        """The subtypes, by their paths without the form."""
        return {(path[0], *path[2:]): number for path, number in reversed(self._subtypes.items())}

    def type_of(self, word: str, tag: str, features: str | None = None) -> int:
        """A token's type: negative for punctuation that is left out, and `len(self)` for a tag that is not here.

        `features` is its FEATS column. Without that, it is taken to have the commonest form of words like it.
        """
        if not isinstance(tag, str) or not isinstance(word, str):
            raise InputError(f"a word and its tag must be strings, not {word!r} and {tag!r}")
        tag = self.tagset.canonical(tag)
        if self.tagset.is_punctuation(tag) and not (self.keeps_punctuation and tag in self._types):
            return left_out(word)
        if not self.subtypes or (word.lower(), tag) in self._types:
            return self._types.get((word.lower(), tag), self._types.get(tag, len(self)))
        form = None if features is None else form_of(features, self.tagset[tag].word_class)
        return self.type_of_path(tag, form, endings_and_word(word, self.ending_length))

    def type_of_path(self, tag: str, form: str | None, spelling: Sequence[str]) -> int:
        """The type of the longest known start of a path. `spelling` is the endings and the word."""
        if form is not None and (tag, form) in self._subtypes:
            known, path = self._subtypes, (tag, form, *spelling)
        else:
            known, path = self._commonest_of_any_form, (tag, *spelling)
        while path and path not in known:
            path = path[:-1]
        return known[path] if path else self._types.get(tag, len(self))

    def types_of(self, tokens: Iterable[tuple[str, str] | tuple[str, str, str | None]]) -> NDArray[np.int64]:
        """The type of each word and tag, which may come with its features."""
        return np.fromiter(map(self._types_seen.__getitem__, tokens), np.int64)

    @cached_property
    def _types_seen(self) -> Memo[Any, int]:
        return Memo(self._type_of_token)

    def _type_of_token(self, token: tuple[str, str] | tuple[str, str, str | None]) -> int:
        return self.type_of(*token)

    def types_in(self, other: Vocabulary) -> NDArray[np.int64]:
        """Our type for each of `other`'s."""
        of_words = self.types_of([*(("", tag) for tag in other.tags), *other.words])
        of_subtypes = [self.type_of_path(tag, form, spelling) for tag, form, *spelling in other.subtypes]
        return np.concatenate((of_words, np.array(of_subtypes, np.int64)))

    def to_json(self) -> dict[str, Any]:
        """The fields as plain data. Those of subtypes are left out if there are none."""
        fields = {
            "tagset": asdict(self.tagset),
            "tags": self.tags,
            "words": self.words,
            "keeps_punctuation": self.keeps_punctuation,
        }
        return fields | ({"subtypes": self.subtypes, "ending_length": self.ending_length} if self.subtypes else {})

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Vocabulary:
        """The inverse of `to_json`."""
        return cls(
            tagset=Tagset.from_json(fields["tagset"]),
            tags=fields["tags"],
            words=[(word, tag) for word, tag in fields["words"]],
            keeps_punctuation=fields["keeps_punctuation"],
            subtypes=list(map(tuple, fields.get("subtypes", ()))),
            ending_length=fields.get("ending_length", 0),
        )


def left_out(mark: str) -> int:
    """What stands in place of a type for a punctuation mark that the model does not see."""
    return HYPHEN if mark in _HYPHENS else PUNCTUATION


def codes_of_kept_tokens(types: Ints, sizes: Ints, marks: bool) -> Ints:
    """`encoded` for sentences of these sizes that are laid end to end, and have no brackets.

    >>> [hex(code) for code in codes_of_kept_tokens(np.array([5, PUNCTUATION, 7]), np.array([3]), marks=True)]
    ['0x5', '0x100000007']
    """
    is_kept = types >= 0
    if not marks:
        return types[is_kept]
    marks_so_far = np.cumsum(types == PUNCTUATION)[is_kept]
    after_mark = np.diff(marks_so_far, prepend=0) > 0
    lengths = counts_in_runs(is_kept, sizes)
    after_mark[starts_of(lengths)[lengths > 0]] = False
    return types[is_kept] | (after_mark.astype(np.int64) << AFTER_MARK)


def encoded(types: Sequence[int], marks: bool, brackets: Iterable[tuple[int, int]] = ()) -> list[int]:
    """The codes of one sentence's kept tokens.

    Args:
        types: of all its tokens; negative for those that are left out.
        marks: whether to note where punctuation was left out.
        brackets: given constituents, as slices of all its tokens.

    >>> [hex(code) for code in encoded([5, PUNCTUATION, 7], marks=True)]
    ['0x5', '0x100000007']
    """
    codes: list[int] = []
    kept_before = []
    after_mark = 0
    for token in types:
        kept_before.append(len(codes))
        if token >= 0:
            codes.append(token | after_mark)
            after_mark = 0
        elif marks and codes and token == PUNCTUATION:
            after_mark = 1 << AFTER_MARK
    kept_before.append(len(codes))
    for start, stop in brackets:
        first = kept_before[start]
        last = kept_before[stop] - 1
        if first < last:
            for word, shift in ((first, OPENS), (last, CLOSES)):
                reach_so_far = (codes[word] >> shift) & REACH_BITS
                codes[word] += max(0, last - first - reach_so_far) << shift
    return codes
