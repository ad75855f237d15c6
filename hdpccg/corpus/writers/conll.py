"""CoNLL-U and CoNLL-X. Whatever the input had and a parser does not predict is kept."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import TypeAlias

from hdpccg.corpus.sentence import BLANK, DEPREL, DEPS, FORM, HEAD, MISC, UPOS, XPOS, Sentence, bare_label
from hdpccg.corpus.shapes import is_punctuation_mark
from hdpccg.corpus.tagging import built_in_tagset_of, is_mostly_known, sampled
from hdpccg.corpus.tagsets import BUILT_IN
from hdpccg.corpus.writers.common import as_cells, numbered
from hdpccg.corpus.writers.spacing import with_spacing

Columns: TypeAlias = list[list[str]]
"""A sentence's ten. They may be the sentence's own lists, so they are replaced and never changed."""

_SENTENCE_ID = re.compile(r"#\s*sent_id\s*=.*")
_EMPTY_NODE = re.compile(r"\d+\.\d")
_ONCE_ONLY = re.compile(r"#\s*(newdoc|newpar|global\.|parallel_id)")


def write_conllu(sentences: Iterable[Sentence]) -> Iterator[str]:
    """A block for each sentence. A parse's categories go into MISC, and its rank and score into comments."""
    sample, sentences = sampled(iter(sentences))
    tags = _UniversalTags(sample)
    for number, sentence in numbered(sentences):
        columns = _columns(sentence)
        tags.put_into(columns, sentence)
        if sentence.surface is None:
            others = _other_lines(sentence, number, columns[FORM])
        else:
            surface_lines, columns[MISC] = with_spacing(sentence.surface, columns[MISC])
            others = [(0, f"# sent_id = {number}"), *surface_lines]
        lines = list(map("\t".join, zip(*columns, strict=True)))
        comments = [line for _, line in others if line[0] == "#"]
        if len(comments) < len(others):
            for words_before, line in reversed(others):
                if line[0] != "#":
                    lines.insert(words_before, line)
        yield "\n".join((*_with_parse_comments(comments, sentence), *lines, "\n"))


def _other_lines(sentence: Sentence, number: int, forms: list[str]) -> Sequence[tuple[int, str]]:
    """The comments, ranges and empty nodes, each with the number of words before it."""
    if sentence.columns is None:
        return [(0, f"# sent_id = {number}"), (0, f"# text = {' '.join(forms)}")]
    if sentence.complete is None:
        return sentence.other_lines
    # Empty nodes belong to the input's enhanced graph, which a parse outdates.
    return [other for other in sentence.other_lines if other[1][0] == "#" or not _EMPTY_NODE.match(other[1])]


class _UniversalTags:
    """UPOS may hold only UD's tags. Others go to XPOS, and UPOS gets their word class if we know it."""

    def __init__(self, sample: Sequence[Sentence]) -> None:
        counts = Counter(tag for sentence in sample for tag in sentence.tags if tag != BLANK)
        self._tagset = built_in_tagset_of(counts)
        is_nearly_universal = self._tagset is None and is_mostly_known(BUILT_IN["ud"], counts)
        self._are_universal = not counts or self._tagset is BUILT_IN["ud"] or is_nearly_universal

    def put_into(self, columns: Columns, sentence: Sentence) -> None:
        """A CoNLL file that has two different tags for a word, or tags of its own design, is left as it is."""
        tags = columns[UPOS]
        if self._are_universal or any(fine not in (BLANK, tag) for tag, fine in zip(tags, columns[XPOS], strict=True)):
            return
        if self._tagset is None and sentence.columns is not None:
            return
        columns[XPOS] = tags
        columns[UPOS] = list(map(self._word_class, tags, columns[FORM]))
        if sentence.columns is None:
            pairs = zip(columns[DEPREL], columns[UPOS], strict=True)
            columns[DEPREL] = ["punct" if pair == ("dep", "PUNCT") else pair[0] for pair in pairs]

    def _word_class(self, tag: str, word: str) -> str:
        """We count Penn's `$` and `#` as punctuation, and UD does not."""
        if self._tagset is None or tag == BLANK:
            return BLANK
        return "SYM" if tag in ("$", "#") and not is_punctuation_mark(word) else self._tagset[tag].word_class


def write_conllx(sentences: Iterable[Sentence]) -> Iterator[str]:
    """The same rows without comments, multiword tokens or the last two columns."""
    for sentence in sentences:
        rows = zip(*_columns(sentence)[:DEPS], strict=True)
        yield "".join("\t".join((*row, BLANK, BLANK)) + "\n" for row in rows) + "\n"


def _with_parse_comments(comments: list[str], sentence: Sentence) -> list[str]:
    lines = comments.copy() if sentence.is_first_parse else list(_for_a_later_parse(comments, sentence.rank))
    if sentence.rank is not None:
        lines.append(f"# rank = {sentence.rank}")
    if sentence.complete is not None:
        lines.append(f"# complete = {'yes' if sentence.complete else 'no'}")
    if sentence.log_prob is not None:
        lines.append(f"# log_prob = {sentence.log_prob:.4f}")
    return lines


def _for_a_later_parse(comments: list[str], rank: int | None) -> Iterator[str]:
    for line in comments:
        if _SENTENCE_ID.match(line):  # ids must be unique; a second conversion must not add another suffix
            yield f"{line.removesuffix(f'-rank{rank}')}-rank{rank}"
        elif not _ONCE_ONLY.match(line):
            yield line


def _columns(sentence: Sentence) -> Columns:
    size = len(sentence.words)
    blanks = [BLANK] * size
    if sentence.columns is None:
        given = sentence.words, sentence.lemmas, sentence.tags, sentence.fine_tags, sentence.features
        texts = (as_cells(sentence, column) if column else blanks for column in given)
        columns = [list(map(str, range(1, size + 1))), *texts, *[blanks] * 4]
    else:
        columns = sentence.columns.copy()
    if sentence.categories is not None or sentence.columns is None:
        columns[HEAD] = sentence.written_heads or blanks
        if not sentence.own_labels:
            pairs = zip(columns[HEAD], sentence.categories or blanks, strict=True)
            columns[DEPREL] = [BLANK if head == BLANK else bare_label(head, category) for head, category in pairs]
    if sentence.own_labels:
        columns[DEPREL] = as_cells(sentence, sentence.own_labels)
    if sentence.complete is not None:
        columns[DEPS] = blanks  # the enhanced graph was that of the input's tree
    if sentence.categories is not None:
        columns[MISC] = list(map(_with_category, columns[MISC], sentence.categories))
    if sentence.confidences:
        columns[MISC] = [
            f"{notes}|CatProb={each:.4f}" for notes, each in zip(columns[MISC], sentence.confidences, strict=True)
        ]
    return columns


@lru_cache(maxsize=1 << 12)
def _with_category(notes: str, category: str) -> str:
    kept = [note for note in notes.split("|") if note != BLANK and not note.startswith(("Cat=", "CatProb="))]
    return "|".join((*kept, f"Cat={category}"))
