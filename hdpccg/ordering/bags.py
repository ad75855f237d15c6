"""A bag of words with its constraints, and the one order that makes the search blind to the order it came in."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from hashlib import blake2b
from itertools import pairwise
from typing import Any

from hdpccg.corpus.readers.conll import DEPREL, FEATS, LEMMA, MISC
from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.errors import InputError


@dataclass(frozen=True, slots=True)
class Word:
    """A word to be ordered. Whatever is given is a hard constraint. Without a `form`, the `lemma` is inflected."""

    form: str | None = None
    tag: str | None = None
    head: int | None = None
    """The place of its head in the bag, from 1, with 0 for the root."""
    label: str | None = None
    fine_tag: str | None = None
    lemma: str | None = None
    features: str | None = None
    """As in CoNLL-U: `Number=Sing|Person=3`."""
    follows: int | None = None
    """The place of the word that must come just before it. Words that are chained so are an atomic chunk."""

    @property
    def text(self) -> str:
        return self.form or self.lemma or ""


class Contradiction(InputError):
    def __init__(self, word: int, cause: str) -> None:
        super().__init__(cause)
        self.word = word


def words_of(sentence: Sentence, with_heads: bool = True) -> list[Word]:
    """With all that the file says of them."""

    def given(text: str) -> str | None:
        return None if text == BLANK else text

    def number(position: int, text: str | None, name: str) -> int | None:
        if text is not None and not (text.isascii() and text.isdigit() and len(text) < 10):
            raise sentence.error(position, f"the {name} of '{sentence.words[position]}' is '{text}', not a number")
        return None if text is None else int(text)

    blanks = [BLANK] * len(sentence.words)
    heads = sentence.heads or (list(map(str, sentence.derivation.heads())) if sentence.derivation else blanks)
    heads = heads if with_heads else blanks
    rows = sentence.columns or [[BLANK] * (MISC + 1)] * len(blanks)
    words = []
    for at, (form, tag, fine, row) in enumerate(
        zip(sentence.words, sentence.tags, sentence.fine_tags or blanks, rows, strict=True)
    ):
        notes = dict(note.partition("=")[::2] for note in row[MISC].split("|"))
        head, follows = number(at, given(heads[at]), "head"), number(at, notes.get("Follows"), "Follows=")
        label, lemma, features = given(row[DEPREL]), given(row[LEMMA]), given(row[FEATS])
        words.append(Word(form, given(tag), head, label, given(fine), lemma, features, follows))
    return words


def check(bag: Sequence[Word]) -> None:
    for at, word in enumerate(bag):
        if not word.text:
            raise Contradiction(at, f"word {at + 1} has neither a form nor a lemma")
        for name, lowest, value in ("head", 0, word.head), ("follows", 1, word.follows):
            if value is not None and not (isinstance(value, int) and lowest <= value <= len(bag)):
                raise Contradiction(at, f"'{word.text}' has {name} {value}, which is out of range for {len(bag)} words")
    for name, links in ("heads", [word.head for word in bag]), ("chunks", [word.follows for word in bag]):
        if (on := _in_cycle(links)) is not None:
            raise Contradiction(on, f"the {name} form a cycle through word {on + 1}, '{bag[on].text}'")
    roots = [at for at, word in enumerate(bag) if word.head == 0]
    if len(roots) > 1:
        raise Contradiction(roots[1], f"'{bag[roots[0]].text}' and '{bag[roots[1]].text}' cannot both be the root")
    followers: dict[int, int] = {}
    for at, word in enumerate(bag):
        if word.follows and (other := followers.setdefault(word.follows - 1, at)) != at:
            cause = f"'{bag[other].text}' and '{word.text}' cannot both follow '{bag[word.follows - 1].text}'"
            raise Contradiction(at, cause)
    for at in filter(lambda at: not bag[at].follows, followers):
        chunk = [at]
        while chunk[-1] in followers:
            chunk.append(followers[chunk[-1]])
        _check_chunk(bag, chunk)


def _in_cycle(links: Sequence[int | None]) -> int | None:
    visited_from = [-1] + [0] * len(links)
    for first in range(1, len(links) + 1):
        word = first
        while not visited_from[word]:
            visited_from[word], word = first, links[word - 1] or 0
        if visited_from[word] == first:
            return word - 1
    return None


def _check_chunk(bag: Sequence[Word], chunk: list[int]) -> None:
    """Only its head may have links with the outside, and its own links may not cross."""
    places, name = {at + 1: place for place, at in enumerate(chunk)}, " ".join(bag[at].text for at in chunk)
    outward = {at + 1 for at in chunk if bag[at].head is not None and bag[at].head not in places}
    outward |= {word.head for at, word in enumerate(bag, 1) if at not in places and word.head in places}
    arcs = [(places[at + 1], places[head]) for at in chunk if (head := bag[at].head) in places]
    if len(outward) > 1 or any(bag[at - 1].head in places for at in outward):
        raise Contradiction(chunk[0], f"the chunk '{name}' is atomic, so only its head can have links outside it")
    spans = [sorted(arc) for arc in (*arcs, *((-1, places[at]) for at in outward))]
    if any(start < inner < stop < end for start, stop in spans for inner, end in spans):
        raise Contradiction(chunk[0], f"the dependencies in the chunk '{name}' cross")


def canonical(bag: Sequence[Word]) -> list[int]:
    """The places of the words, in an order that depends only on what is said of them.

    A word's colour is refined by its neighbours' until that tells no more apart. Linked words that still look alike
    are interchangeable, so any one of them is marked, and the refining goes on.
    """
    links: list[list[tuple[int, int]]] = [[] for _ in bag]
    for at, word in enumerate(bag):
        for kind, other in enumerate((word.head, word.follows), 1):
            if other:
                links[at].append((kind, other - 1))
                links[other - 1].append((-kind, at))
    colours = _ranks([digest(repr((replace(word, head=None, follows=None), word.head == 0))) for word in bag])
    while any(links):
        refined = _ranks(
            [(own, sorted((kind, colours[at]) for kind, at in near)) for own, near in zip(colours, links, strict=True)]
        )
        if max(refined) == max(colours):
            twins = [at for at, near in enumerate(links) if near and colours.count(colours[at]) > 1]
            if not twins:
                break
            marked = min(twins, key=colours.__getitem__)
            refined = _ranks([(colour, at == marked) for at, colour in enumerate(colours)])
        colours = refined
    return sorted(range(len(bag)), key=colours.__getitem__)


def _ranks(keys: list[Any]) -> list[int]:
    ranks, order = [0] * len(keys), sorted(range(len(keys)), key=keys.__getitem__)
    for before, at in pairwise(order):
        ranks[at] = ranks[before] + (keys[at] != keys[before])
    return ranks


def digest(text: str) -> int:
    """The same in every process, unlike `hash`."""
    return int.from_bytes(blake2b(text.encode(errors="surrogatepass"), digest_size=7).digest())


def keeping(
    bag: Sequence[Word], tags: Callable[[], bool], heads: Callable[[], bool], labels: bool = True
) -> list[Word]:
    """With the tags and the head of each word for which those functions say so."""
    kept = []
    for word in bag:
        tag, fine_tag, features = (word.tag, word.fine_tag, word.features) if tags() else (None, None, None)
        head = word.head if heads() else None
        label = word.label if labels and head is not None else None
        kept.append(Word(word.form, tag, head, label, fine_tag, word.lemma, features, word.follows))
    return kept
