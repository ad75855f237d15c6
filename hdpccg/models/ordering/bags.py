"""A bag of words with its constraints: reading one off a sentence, and checking that it can be ordered at all."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from hdpccg.corpus.sentence import BLANK, DEPREL, FEATS, LEMMA, MISC, Sentence, word_in_cycle
from hdpccg.errors import InputError
from hdpccg.models.ordering.settings import Constraints


@dataclass(frozen=True, slots=True)
class Word:
    """A word to be ordered. Whatever is given is a hard constraint. Without a `form`, the `lemma` is inflected.

    This bag says that "dogs" is the subject of the past tense of "bark", and leaves the order and that form open:

    >>> bag = [Word(lemma="bark", tag="VERB", features="Tense=Past", head=0), Word("dogs", head=1, label="nsubj")]
    >>> [word.text for word in bag]
    ['bark', 'dogs']
    """

    form: str | None = None
    tag: str | None = None
    head: int | None = None
    """The place of its head in the bag, from 1, with 0 for the root."""
    label: str | None = None
    """Its relation to that head. Labels count only when every word of the bag has a head."""
    fine_tag: str | None = None
    lemma: str | None = None
    features: str | None = None
    """As in CoNLL-U: `Number=Sing|Person=3`."""
    follows: int | None = None
    """The place of the word that must come just before it. Words that are chained so are an atomic chunk."""

    @property
    def text(self) -> str:
        """The form, or else the lemma."""
        return self.form or self.lemma or ""


class Contradiction(InputError):
    """No sentence meets a bag's constraints. `word` is the position of a word that is involved."""

    def __init__(self, word: int, cause: str) -> None:
        super().__init__(cause)
        self.word = word


def words_of(sentence: Sentence, with_heads: bool = True) -> list[Word]:
    """The sentence's words, with all that its file says of them."""
    size = len(sentence.words)
    heads = (sentence.heads if with_heads else None) or [None] * size
    fine_tags = sentence.fine_tags or [BLANK] * size
    rows = sentence.rows() or [[BLANK] * (MISC + 1)] * size
    words = []
    for position, row in enumerate(rows):
        notes = {name: value for name, _, value in (note.partition("=") for note in row[MISC].split("|"))}
        word = Word(
            form=sentence.words[position],
            tag=_unless_blank(sentence.tags[position]),
            head=heads[position],
            label=_unless_blank(row[DEPREL]),
            fine_tag=_unless_blank(fine_tags[position]),
            lemma=_unless_blank(row[LEMMA]),
            features=_unless_blank(row[FEATS]),
            follows=sentence.number(position, "Follows=", notes["Follows"]) if "Follows" in notes else None,
        )
        words.append(word)
    return words


def _unless_blank(text: str) -> str | None:
    return None if text == BLANK else text


def bag_of(sentence: Sentence, constraints: Constraints, inflects: bool) -> list[Word]:
    """The checked bag that a file's sentence stands for.

    Args:
        sentence: in any order.
        constraints: what to keep of its annotation.
        inflects: whether its words are lemmas. One that has a lemma and no form is inflected in any case.
    """
    bag = [
        replace(word, form=None, lemma=word.lemma or word.form)
        if inflects or (word.form == BLANK and word.lemma)
        else replace(word, lemma=None, features=None)
        for word in words_of(sentence, with_heads=constraints is Constraints.tree)
    ]
    bag = loosened(bag, keeps_tags=lambda: constraints is not Constraints.none, keeps_head=lambda: True)
    try:
        check_bag(bag)
    except Contradiction as error:
        raise sentence.error(error.word, str(error)) from None
    return bag


def loosened(
    bag: Sequence[Word], keeps_tags: Callable[[], bool], keeps_head: Callable[[], bool], keeps_labels: bool = True
) -> list[Word]:
    """The bag with fewer constraints. The two functions are asked anew for each word, and so may be random."""
    kept = []
    for word in bag:
        tag, fine_tag, features = (word.tag, word.fine_tag, word.features) if keeps_tags() else (None, None, None)
        head = word.head if keeps_head() else None
        label = word.label if keeps_labels and head is not None else None
        kept.append(Word(word.form, tag, head, label, fine_tag, word.lemma, features, word.follows))
    return kept


def is_full_tree(bag: Sequence[Word]) -> bool:
    """Whether every word has a head, so that only the order is open."""
    return len(bag) > 1 and all(word.head is not None for word in bag)


def check_bag(bag: Sequence[Word]) -> None:
    """Raise a `Contradiction` unless some sentence meets all of the bag's constraints."""
    for position, word in enumerate(bag):
        if not word.text:
            raise Contradiction(position, f"word {position + 1} has neither a form nor a lemma")
        for name, lowest, link in ("head", 0, word.head), ("follows", 1, word.follows):
            if link is not None and not (isinstance(link, int) and lowest <= link <= len(bag)):
                cause = f"'{word.text}' has {name} {link}, which is out of range for {len(bag)} words"
                raise Contradiction(position, cause)
    for name, links in ("heads", [word.head for word in bag]), ("chunks", [word.follows for word in bag]):
        looping = word_in_cycle(links)
        if looping is not None:
            raise Contradiction(looping, f"the {name} form a cycle through word {looping + 1}, '{bag[looping].text}'")
    roots = [position for position, word in enumerate(bag) if word.head == 0]
    if len(roots) > 1:
        raise Contradiction(roots[1], f"'{bag[roots[0]].text}' and '{bag[roots[1]].text}' cannot both be the root")
    for chunk in _chunks(bag):
        _check_chunk(bag, chunk)


def _chunks(bag: Sequence[Word]) -> list[list[int]]:
    """The positions of the words of each chain of `follows`."""
    followers: dict[int, int] = {}
    for position, word in enumerate(bag):
        if word.follows:
            rival = followers.setdefault(word.follows - 1, position)
            if rival != position:
                cause = f"'{bag[rival].text}' and '{word.text}' cannot both follow '{bag[word.follows - 1].text}'"
                raise Contradiction(position, cause)
    chunks = [[first] for first in followers if not bag[first].follows]
    for chunk in chunks:
        while chunk[-1] in followers:
            chunk.append(followers[chunk[-1]])
    return chunks


def _check_chunk(bag: Sequence[Word], chunk: list[int]) -> None:
    """Only its head may have links with the outside, and its own links may not cross. Words count from 1 here."""
    text = " ".join(bag[position].text for position in chunk)
    place_in_chunk = {position + 1: place for place, position in enumerate(chunk)}
    linked_outside = set()
    arcs = []
    for number, word in enumerate(bag, 1):
        if word.head is None:
            continue
        if number in place_in_chunk and word.head in place_in_chunk:
            arcs.append(sorted((place_in_chunk[number], place_in_chunk[word.head])))
        elif number in place_in_chunk:
            linked_outside.add(number)
        elif word.head in place_in_chunk:
            linked_outside.add(word.head)
    if len(linked_outside) > 1 or any(bag[number - 1].head in place_in_chunk for number in linked_outside):
        raise Contradiction(chunk[0], f"the chunk '{text}' is atomic, so only its head can have links outside it")
    arcs += [[-1, place_in_chunk[number]] for number in linked_outside]  # as if from just before the chunk
    if any(start < other_start < stop < other_stop for start, stop in arcs for other_start, other_stop in arcs):
        raise Contradiction(chunk[0], f"the dependencies in the chunk '{text}' cross")
