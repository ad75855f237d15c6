r"""CCGbank's PARG format: each sentence's predicate-argument dependencies, between `<s id="..."> N` and `<\s>`."""

from __future__ import annotations

import re
from collections.abc import Iterator

from hdpccg.corpus.brackets import unescape
from hdpccg.corpus.readers.auto import ccgbank_category
from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.corpus.text import Lines
from hdpccg.errors import InputError
from hdpccg.grammar.predicates import Dependency

_OPENING = re.compile(r'<s(?:\s+id="([^"]*)")?>\s*(\d{1,4})?')
_DEPENDENCY = re.compile(r"(\d{1,4})\s+(\d{1,4})\s+(\S+)\s+(\d{1,2})\s+(\S+)\s+(\S+)(?:\s+<X([BU])>)?")


def read(lines: Lines, name: str) -> Iterator[Sentence]:
    """A word that takes part in no dependency is not in the file, and is read as `_`."""
    sentence: Sentence | None = None
    dependencies: list[Dependency] = []
    for number, line in lines:
        line = line.strip()
        if sentence is None and (opening := _OPENING.fullmatch(line)):
            size = int(opening[2] or 0) + 1  # the header has the last word's position
            dependencies = []
            sentence = Sentence([BLANK] * size, [], name, (number,), identifier=opening[1], dependencies=dependencies)
        elif sentence is not None and line in (r"<\s>", "</s>"):
            sentence.tags = [BLANK] * len(sentence.words)
            yield sentence
            sentence = None
        elif sentence is not None and (fields := _DEPENDENCY.fullmatch(line)):
            try:
                category = str(ccgbank_category(fields[3]))
            except InputError as error:
                raise InputError.at(name, number, str(error)) from None
            argument = int(fields[1])
            predicate = int(fields[2])
            dependencies.append(Dependency(argument, predicate, category, int(fields[4]), fields[7] or ""))
            sentence.words += [BLANK] * (max(argument, predicate) + 1 - len(sentence.words))
            sentence.words[argument] = unescape(fields[5])
            sentence.words[predicate] = unescape(fields[6])
        elif line:
            expected = r"two positions, a category, a slot and two words, or <\s>" if sentence else '<s id="..."> N'
            raise InputError.at(name, number, f"expected {expected}; found '{line[:60]}'")
    if sentence is not None:
        raise sentence.error(0, r"the sentence that opens here has no <\s>")
