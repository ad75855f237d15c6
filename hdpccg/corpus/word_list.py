"""Word lists: a word and its class on each line. `hdpccg words` writes one for the user to fill in."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from hdpccg.corpus.prose.rules import RuleSegmenter
from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.corpus.tagsets import WORD_CLASSES, Tag
from hdpccg.corpus.text import read_lines
from hdpccg.corpus.text_sample import TextSample
from hdpccg.errors import InputError

_BETWEEN_CLASSES = re.compile(r"[,|\s]+")
_TABLE_ROW = re.compile(r'(?:"[^"]*"|[^,;]*)([,;])')
_WORD_AND_CLASS = re.compile(rf"\s*\S+ +(_|{'|'.join(WORD_CLASSES)})(?!\w)", re.IGNORECASE)
_FORMULA_STARTS = ("=", "+", "-", "@", '"')  # a spreadsheet would not show such a cell as the text that it is
_EXAMPLES = 3
_WORDS_AROUND = 3
_HEADER = (
    "# Replace each _ with the word's usual class, or with several, as in ADP,PART. A line with _ is skipped.\n"
    f"# The classes are those of Universal Dependencies: {' '.join(WORD_CLASSES)}\n"
)


@dataclass(frozen=True)
class ProseByRule(RuleSegmenter):
    """Tells the readers that tags are to come, so that they take plain text for prose unless it looks tokenised."""

    tags: ClassVar[Sequence[str]] = WORD_CLASSES
    expects_prose: ClassVar[bool] = True


def read_word_list(path: str, encoding: str | None = None) -> dict[str, list[str]]:
    """The classes of each word, in lower case. The file may also be a table that a spreadsheet saved."""
    listed: dict[str, set[str]] = {}
    for number, line in read_lines(str(Path(path).expanduser()), encoding):
        word, *others = _cells(line)
        names = [name for name in _BETWEEN_CLASSES.split(others[0] if others else "") if name not in ("", BLANK)]
        unknown = [name for name in names if _word_class(name) not in WORD_CLASSES]
        is_comment = word.startswith("#") and (not names or unknown or " " in word)  # a word may start with # too
        is_heading = not listed and word.lower() in ("word", "form") and unknown
        if is_comment or is_heading or not (word or names):
            continue
        if not word or not others:
            cause = f"expected a word and its class, such as 'dog NOUN', not '{line.strip()[:60]}'"
            raise InputError.at(path, number, cause)
        if unknown:
            raise InputError.at(path, number, f"'{unknown[0][:30]}' is not one of the classes {' '.join(WORD_CLASSES)}")
        # In a table with commas, a second class is a cell of its own.
        for name in names + [cell for cell in others[1:] if cell in WORD_CLASSES]:
            listed.setdefault(word.lower(), set()).add(_word_class(name))
    if not listed:
        raise InputError(f"{path}: no word has a class yet; write one after each word, as in 'dog NOUN'")
    return {word: sorted(classes) for word, classes in listed.items()}


def _cells(line: str) -> list[str]:
    """The word, its classes and any notes. There is at least one cell."""
    if "\t" in line:
        cells = [_unquoted(cell.strip()) for cell in line.split("\t")]
    elif (table := _TABLE_ROW.match(line)) and not _WORD_AND_CLASS.match(line):
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=table[1]))]
    else:
        cells = line.split(None, 1) or [""]
    return [cells[0], *(cell.partition("#")[0].strip() for cell in cells[1:])]


def _unquoted(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def _word_class(name: str) -> str:
    return Tag.of(name.upper()).word_class


def word_list_to_fill_in(sentences: Iterable[Sentence], count: int) -> Iterator[str]:
    """Lines for the commonest words of an even sample of the text, each with examples. Marks and numbers need none.

    >>> print(list(word_list_to_fill_in([Sentence("Dogs chase dogs .".split(), ["_"] * 4)], 1))[-1].split("\\t"))
    ['dogs', '_', '# 2 times: [Dogs] chase dogs . | Dogs chase [dogs] .\\n']
    """
    text = [sentence.words for sentence in TextSample.of(sentences).sentences()]
    counts = Counter(word.lower() for words in text for word in words if _can_be_listed(word))
    chosen = dict(counts.most_common(count))
    examples: dict[str, list[str]] = {word: [] for word in chosen}
    seen: Counter[str] = Counter()
    for words in text:
        for position, word in enumerate(map(str.lower, words)):
            if word in chosen:  # its examples are spread evenly over its tokens
                if seen[word] * _EXAMPLES >= len(examples[word]) * chosen[word]:
                    examples[word].append(_in_context(words, position))
                seen[word] += 1
    yield _HEADER
    for word, tokens in chosen.items():
        yield f"{word}\t{BLANK}\t# {tokens} times: {' | '.join(examples[word])}\n"


def _can_be_listed(word: str) -> bool:
    is_one_field = word == " ".join(word.split()) and "#" not in word
    return is_one_field and any(map(str.isalpha, word)) and not word.startswith(_FORMULA_STARTS)


def _in_context(words: Sequence[str], position: int) -> str:
    before = words[max(0, position - _WORDS_AROUND) : position]
    after = words[position + 1 : position + 1 + _WORDS_AROUND]
    return " ".join(" ".join((*before, f"[{words[position]}]", *after)).split())
