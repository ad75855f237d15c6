"""CoNLL-U and CoNLL-X. Whatever the input had and a parser does not predict is kept."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from hdpccg.corpus.sentence import BLANK, DEPREL, DEPS, HEAD, MISC, Sentence, bare_label
from hdpccg.corpus.writers.common import as_cells, numbered

_SENTENCE_ID = re.compile(r"#\s*sent_id\s*=.*")
_ONCE_ONLY = re.compile(r"#\s*(newdoc|newpar|global\.|parallel_id)")


def write_conllu(sentences: Iterable[Sentence]) -> Iterator[str]:
    """A block for each sentence. A parse's categories go into MISC, and its rank and score into comments."""
    for number, sentence in numbered(sentences):
        rows = _rows(sentence)
        lines = ["\t".join(row) for row in rows]
        comments = []
        for words_before, line in reversed(sentence.other_lines):
            if line.startswith("#"):
                comments.append(line)
            else:
                lines.insert(words_before, line)
        comments.reverse()
        if sentence.columns is None:
            comments = [f"# sent_id = {number}", f"# text = {' '.join(row[1] for row in rows)}"]
        yield "\n".join((*_with_parse_comments(comments, sentence), *lines, "\n"))


def write_conllx(sentences: Iterable[Sentence]) -> Iterator[str]:
    """The same rows without comments, multiword tokens or the last two columns."""
    for sentence in sentences:
        yield "".join("\t".join((*row[:DEPS], BLANK, BLANK)) + "\n" for row in _rows(sentence)) + "\n"


def _with_parse_comments(comments: list[str], sentence: Sentence) -> Iterator[str]:
    for line in comments:
        if sentence.is_first_parse:
            yield line
        elif _SENTENCE_ID.match(line):  # ids must be unique; a second conversion must not add another suffix
            yield f"{line.removesuffix(f'-rank{sentence.rank}')}-rank{sentence.rank}"
        elif not _ONCE_ONLY.match(line):
            yield line
    if sentence.rank is not None:
        yield f"# rank = {sentence.rank}"
    if sentence.complete is not None:
        yield f"# complete = {'yes' if sentence.complete else 'no'}"
    if sentence.log_prob is not None:
        yield f"# log_prob = {sentence.log_prob:.4f}"


def _rows(sentence: Sentence) -> list[list[str]]:
    blanks = [BLANK] * len(sentence.words)
    if sentence.columns is None:
        columns = sentence.words, sentence.tags, sentence.fine_tags or blanks, sentence.features or blanks
        texts = (as_cells(sentence, column) for column in columns)
        rows = [
            [str(number), word, BLANK, tag, fine, features, *[BLANK] * 4]
            for number, (word, tag, fine, features) in enumerate(zip(*texts, strict=True), 1)
        ]
    else:
        rows = [list(row) for row in sentence.columns]
    is_parse = sentence.categories is not None
    for row, head, category in zip(rows, sentence.written_heads or blanks, sentence.categories or blanks, strict=True):
        if is_parse or sentence.columns is None:
            row[HEAD] = head
            row[DEPREL] = BLANK if head == BLANK else bare_label(head, category)
        if is_parse:
            kept = [
                note for note in row[MISC].split("|") if note != BLANK and not note.startswith(("Cat=", "CatProb="))
            ]
            row[MISC] = "|".join((*kept, f"Cat={category}"))
    for row, label in zip(rows, as_cells(sentence, sentence.own_labels or []), strict=False):
        row[DEPREL] = label
    for row, confidence in zip(rows, sentence.confidences or (), strict=False):
        row[MISC] += f"|CatProb={confidence:.4f}"
    return rows
