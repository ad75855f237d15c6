"""One sentence of a file, with whatever annotation the file or a parser gave it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from operator import add
from typing import Final, TypeAlias

from hdpccg.corpus.surface import Span, Surface
from hdpccg.errors import InputError
from hdpccg.grammar.derivations import Derivation
from hdpccg.grammar.predicates import Dependency

BLANK: Final = "_"
"""Stands for a tag, head or other field that is not given, as in CoNLL-U."""
MAX_WORDS: Final = 256
"""The longest sentence that is trained on or parsed, in the tokens that the model sees."""
ID, FORM, LEMMA, UPOS, XPOS, FEATS, HEAD, DEPREL, DEPS, MISC = range(10)
BARE_LABELS: Final = frozenset(("root", "punct", "dep"))
_MOST_DIGITS = 9  # keeps a damaged field from becoming a huge integer

Tokens: TypeAlias = list[tuple[str, str]]
"""A sentence as (word, tag) pairs."""
Phrase: TypeAlias = tuple[int, int, str]
"""A constituent's start, stop and label."""


class TokensWithFeatures(Tokens):
    """A sentence's pairs, together with its FEATS column for the models that use one."""

    def __init__(self, tokens: Iterable[tuple[str, str]], features: Sequence[str]) -> None:
        super().__init__(tokens)
        self.features = features


def with_features(tokens: Tokens) -> Iterable[tuple[str, str] | tuple[str, str, str]]:
    """Each token's word and tag, and then its features if they are known."""
    if isinstance(tokens, TokensWithFeatures):
        return map(add, tokens, zip(tokens.features))
    return tokens


@dataclass(slots=True)
class Sentence:
    """What `hdpccg.read` yields. Each list has an entry for each token, and is None if the file lacks it.

    docs/python.md lists the attributes that are public. The others let a writer give back all that was read.

    >>> sentence = Sentence(["Dogs", "bark"], ["NOUN", "VERB"], written_heads=["2", "0"])
    >>> sentence.tokens, sentence.heads
    ([('Dogs', 'NOUN'), ('bark', 'VERB')], [2, 0])
    """

    words: list[str]
    tags: list[str]
    """`BLANK` for a word that has none."""
    source: str = "<input>"
    """The file, for error messages."""
    lines: Sequence[int] = (0,)
    """The line of each word, or one line for all."""
    fine_tags: list[str] | None = None
    written_heads: list[str] | None = None
    """As the file has them. They are checked only when asked for, since a bad head must not stop a parser."""
    columns: list[list[str]] | None = None
    """CoNLL's ten. Copies of the sentence share them, so replace them and never change them."""
    other_lines: Sequence[tuple[int, str]] = ()
    """CoNLL-U comments, ranges and empty nodes, each with the number of words before it."""
    brackets: Sequence[tuple[int, int]] = ()
    """Constituents, as slices of the words."""
    categories: list[str] | None = None
    derivation: Derivation | None = None
    confidences: list[float] | None = None
    log_prob: float | None = None
    complete: bool | None = None
    """None for a treebank's sentence. For a model's output, whether it found a whole derivation."""
    rank: int | None = None
    """The place in an n-best list, from 1."""
    identifier: str | None = None
    document: str | None = None
    formalism: str = "ccg"
    """Of the derivation and the categories."""
    reconstructed: bool = False
    """Whether the derivation was built from the categories, and so is not a treebank's own."""
    dependencies: list[Dependency] | None = None
    """Predicate-argument dependencies, where a file gives them without a derivation."""
    phrases: Sequence[Phrase] = ()
    """A Penn-style tree: the start, stop and label of each node above the tags, in postorder."""
    own_labels: list[str] | None = None
    """A parser's, or those of a format without `columns`. They take the place of that column, as do the next."""
    own_features: list[str] | None = None
    own_lemmas: list[str] | None = None
    surface: Surface | None = None
    """For a sentence that was found in prose."""

    @classmethod
    def of_derivation(cls, derivation: Derivation, source: str, line: int, formalism: str = "ccg") -> Sentence:
        """The sentence whose words, tags and categories are this derivation's leaves."""
        leaves = derivation.leaves()
        return cls(
            words=[leaf.word for leaf in leaves],
            tags=[leaf.tag for leaf in leaves],
            source=source,
            lines=(line,),
            categories=[str(leaf.category) for leaf in leaves],
            derivation=derivation,
            formalism=formalism,
        )

    @property
    def tokens(self) -> Tokens:
        """The (word, tag) pairs."""
        return list(zip(self.words, self.tags, strict=True))

    @property
    def heads(self) -> list[int | None] | None:
        """Each word's head, from 1, with 0 for the root and None where it is left open.

        They are the file's own, or else those of its derivation.
        """
        if not self._has_written_heads:
            return None if self.derivation is None else list(self.derivation.heads())
        return [
            None if text == BLANK else self.number(word, "head", text)
            for word, text in enumerate(self.written_heads or ())
        ]

    @property
    def labels(self) -> list[str] | None:
        """Each word's relation to its head: CoNLL's DEPREL column."""
        return self.own_labels or self._column(DEPREL)

    @property
    def lemmas(self) -> list[str] | None:
        """CoNLL's LEMMA column."""
        return self.own_lemmas or self._column(LEMMA)

    @property
    def features(self) -> list[str] | None:
        """CoNLL's FEATS column, as in `Number=Sing|Person=3`."""
        return self.own_features or self._column(FEATS)

    @property
    def offsets(self) -> list[Span] | None:
        """For a sentence that was found in prose, each word's start and stop in that text."""
        return self.surface and self.surface.offsets()

    def rows(self) -> list[list[str]] | None:
        """Each word's ten CoNLL fields, if it has them."""
        return self.columns and list(map(list, zip(*self.columns, strict=True)))

    def _column(self, column: int) -> list[str] | None:
        fields = self.columns[column] if self.columns else []
        return fields.copy() if fields.count(BLANK) < len(fields) else None

    @property
    def _has_written_heads(self) -> bool:
        return self.written_heads is not None and self.written_heads.count(BLANK) < len(self.written_heads)

    @property
    def is_tagged(self) -> bool:
        """Whether any word has a part-of-speech tag."""
        return self.tags.count(BLANK) < len(self.tags)

    @property
    def is_first_parse(self) -> bool:
        """False only for the second and later entries of an n-best list."""
        return self.rank in (None, 1)

    @property
    def document_key(self) -> str:
        """What must not be in two splits: the document, or where there is none, the sentence's text."""
        return self.document or " ".join(self.words)

    @property
    def place(self) -> str:
        """The file and line at which the sentence starts."""
        return f"{self.source}:{self.lines[0]}"

    def with_tags(self, tags_and_features: Sequence[tuple[str, str]]) -> Sentence:
        """A copy with what a tagger gave each word. Features that the file has are kept."""
        tags = [tag for tag, _ in tags_and_features]
        features = self.features or [feature for _, feature in tags_and_features]
        if self.columns is None:
            return replace(self, tags=tags, own_features=features)
        columns = list(self.columns)
        columns[UPOS] = tags
        columns[FEATS] = features
        return replace(self, tags=tags, columns=columns, own_features=features)

    def error(self, word: int, cause: str) -> InputError:
        """The error to raise about the word at this position. It names the word's file and line."""
        return InputError.at(self.source, self.lines[min(word, len(self.lines) - 1)], cause)

    def number(self, word: int, field: str, text: str) -> int:
        """The value of a word's numeric field, such as its head."""
        if not (text.isascii() and text.isdigit() and len(text) <= _MOST_DIGITS):
            raise self.error(word, f"the {field} of '{self.words[word]}' is '{text}', not a number")
        return int(text)

    def tree(self) -> list[int] | None:
        """The written heads, checked to be all given, in range and free of cycles. None if there are none."""
        if not self._has_written_heads:
            return None
        size = len(self.words)
        heads = []
        for word, text in enumerate(self.written_heads or ()):
            head = self.number(word, "head", text)
            if head > size:
                raise self.error(word, f"head {text} is out of range in a sentence of {size} words")
            heads.append(head)
        looping = word_in_cycle(heads)
        if looping is not None:
            raise self.error(looping, f"the heads form a cycle through word {looping + 1}, '{self.words[looping]}'")
        return heads


def bare_label(head: int | str, category: str) -> str:
    """The label of an arc whose relation is not known: one of `BARE_LABELS`."""
    if head in (0, "0"):
        return "root"
    return "punct" if category == "punct" else "dep"


def word_in_cycle(links: Sequence[int | None]) -> int | None:
    """The position of a word on a cycle, or None. Links count from 1, and 0 and None lead nowhere.

    >>> word_in_cycle([2, 0]), word_in_cycle([0, 3, 2])
    (None, 1)
    """
    # Each word is marked with the walk that first reached it. A walk that meets its own mark has gone round.
    reached_by = [-1] + [0] * len(links)
    for walk in range(1, len(links) + 1):
        word = walk
        while not reached_by[word]:
            reached_by[word] = walk
            word = links[word - 1] or 0
        if reached_by[word] == walk:
            return word - 1
    return None


def without_punctuation(heads: Sequence[int], is_word: Sequence[bool]) -> list[int]:
    """Heads renumbered over the words alone. A word under punctuation moves up to its nearest other ancestor.

    >>> without_punctuation([2, 3, 0], [True, False, True])
    [2, 0]
    """
    new_numbers = [0]
    count = 0
    for keep in is_word:
        count += keep
        new_numbers.append(count if keep else -1)
    kept = []
    for head, keep in zip(heads, is_word, strict=True):
        if keep:
            while new_numbers[head] < 0:
                head = heads[head - 1]
            kept.append(new_numbers[head])
    return kept
