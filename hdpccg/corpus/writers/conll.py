"""CoNLL-U and CoNLL-X. Whatever the input had and a parser does not predict is kept."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from hdpccg.corpus.sentence import BLANK, DEPREL, DEPS, FORM, HEAD, MISC, UPOS, XPOS, Sentence, bare_label
from hdpccg.corpus.shapes import is_punctuation_mark
from hdpccg.corpus.tagging import built_in_tagset_of, is_mostly_known, sampled
from hdpccg.corpus.tagsets import BUILT_IN, Tagset
from hdpccg.corpus.writers.common import as_cells, numbered
from hdpccg.corpus.writers.spacing import lines_of_surface

_SENTENCE_ID = re.compile(r"#\s*sent_id\s*=.*")
_EMPTY_NODE = re.compile(r"\d+\.\d")
_ONCE_ONLY = re.compile(r"#\s*(newdoc|newpar|global\.|parallel_id)")


def write_conllu(sentences: Iterable[Sentence]) -> Iterator[str]:
    """A block for each sentence. A parse's categories go into MISC, and its rank and score into comments."""
    sample, sentences = sampled(iter(sentences))
    tags = _UniversalTags(sample)
    for number, sentence in numbered(sentences):
        rows = _rows(sentence)
        tags.put_into(rows, sentence)
        others = _other_lines(sentence, number, rows)
        lines = ["\t".join(row) for row in rows]
        for words_before, line in reversed(others):
            if not line.startswith("#"):
                lines.insert(words_before, line)
        comments = [line for _, line in others if line.startswith("#")]
        yield "\n".join((*_with_parse_comments(comments, sentence), *lines, "\n"))


def _other_lines(sentence: Sentence, number: int, rows: list[list[str]]) -> Sequence[tuple[int, str]]:
    """The comments, ranges and empty nodes. For prose, this also notes the spacing in `rows`."""
    if sentence.surface is not None:
        return [(0, f"# sent_id = {number}"), *lines_of_surface(sentence.surface, rows)]
    if sentence.columns is None:
        return [(0, f"# sent_id = {number}"), (0, f"# text = {' '.join(row[FORM] for row in rows)}")]
    if sentence.complete is None:
        return sentence.other_lines
    # Empty nodes belong to the input's enhanced graph, which a parse outdates.
    return [other for other in sentence.other_lines if not _EMPTY_NODE.match(other[1])]


class _UniversalTags:
    """UPOS may hold only UD's tags. Others go to XPOS, and UPOS gets their word class if we know it."""

    def __init__(self, sample: Sequence[Sentence]) -> None:
        counts = Counter(tag for sentence in sample for tag in sentence.tags if tag != BLANK)
        self._tagset = built_in_tagset_of(counts)
        is_nearly_universal = self._tagset is None and is_mostly_known(BUILT_IN["ud"], counts)
        self._are_universal = not counts or self._tagset is BUILT_IN["ud"] or is_nearly_universal

    def put_into(self, rows: list[list[str]], sentence: Sentence) -> None:
        """A CoNLL file that has two different tags for a word, or tags of its own design, is left as it is."""
        if self._are_universal or any(row[XPOS] not in (BLANK, row[UPOS]) for row in rows):
            return
        if self._tagset is None and sentence.columns is not None:
            return
        for row in rows:
            if row[UPOS] != BLANK:
                row[XPOS] = row[UPOS]
                row[UPOS] = BLANK if self._tagset is None else _word_class(self._tagset, row[XPOS], row[FORM])
            if row[DEPREL] == "dep" and row[UPOS] == "PUNCT" and sentence.columns is None:
                row[DEPREL] = "punct"


def _word_class(tagset: Tagset, tag: str, word: str) -> str:
    """We count Penn's `$` and `#` as punctuation, and UD does not."""
    return "SYM" if tag in ("$", "#") and not is_punctuation_mark(word) else tagset[tag].word_class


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
        columns = sentence.words, sentence.lemmas, sentence.tags, sentence.fine_tags, sentence.features
        texts = (as_cells(sentence, column or blanks) for column in columns)
        rows = [[str(number), *fields, *[BLANK] * 4] for number, fields in enumerate(zip(*texts, strict=True), 1)]
    else:
        rows = [list(row) for row in sentence.columns]
    is_parse = sentence.categories is not None
    for row, head, category in zip(rows, sentence.written_heads or blanks, sentence.categories or blanks, strict=True):
        if is_parse or sentence.columns is None:
            row[HEAD] = head
            row[DEPREL] = BLANK if head == BLANK else bare_label(head, category)
        if sentence.complete is not None:
            row[DEPS] = BLANK  # the enhanced graph was that of the input's tree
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
