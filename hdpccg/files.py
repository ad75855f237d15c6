"""`hdpccg.read` and `hdpccg.write`. Neither imports torch."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from hdpccg.corpus.converted import converted
from hdpccg.corpus.documents import as_iterable
from hdpccg.corpus.output import write_text
from hdpccg.corpus.paths import Paths, data_suffix
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.reconstructed import with_derivations
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.settings import Reading, TagColumn
from hdpccg.corpus.writers import WITH_DERIVATION, WRITERS, OutputFormat
from hdpccg.decoding.sources import as_sentences, as_source
from hdpccg.errors import InputError, check_choice

_NEEDING_CCG_DERIVATIONS = ("auto", "jigg", "prolog", "parg", "text", "latex")
_WITH_HEADS = ("conllu", "conllx", "columns", "svg")
_OTHER_SUFFIXES = {"tex": "latex", "mrg": "penn", "conll": "conllx"}


def read(
    path: Paths,
    *,
    format: str = "auto",
    encoding: str | None = None,
    tag_column: str = "auto",
    exclude: Any = None,
    head_daughters: str | os.PathLike[str] | None = None,
    lexical_types: Paths | None = None,
    columns: str | Sequence[str] | None = None,
) -> Iterator[Sentence]:
    """The sentences of a corpus or treebank in any supported format, one at a time.

    Each has `words` and `tags`, and whichever of these the file holds: `heads`, `labels`, `lemmas`, `features`,
    `fine_tags`, `categories`, `derivation` and `phrases`. `train`, `Parser.parse`, `Orderer.order`, `evaluate` and
    `write` all take them. Make a list of them if you need them twice.

    Args:
        path: a file, a folder, a glob or a list of them. Files may be compressed.
        format: one of those in docs/formats.md. `auto` detects each file's.
        encoding: for a legacy code page that the text does not settle, such as `cp1250`.
        tag_column: `xpos` makes a CoNLL file's fine tags the `tags`.
        exclude: files or sentences whose documents are to be skipped.
        head_daughters: the `rules.hds` of a DELPH-IN treebank, if it does not lie beside it.
        lexical_types: likewise, its lexicon.
        columns: the names of a table's columns or a token's fields, such as `["word", "lemma", "tag"]`, where they
            are not recognised.

    >>> from importlib.resources import files
    >>> sentence = next(read(files("hdpccg") / "samples/english.conllu"))
    >>> len(sentence.words) == len(sentence.tags) == len(sentence.heads)
    True
    """
    reading = reading_of(
        format=format,
        encoding=encoding,
        tag_column=tag_column,
        exclude=exclude,
        head_daughters=head_daughters,
        lexical_types=lexical_types,
        columns=columns,
    )
    return with_chosen_tags(read_sentences(path, reading, needs_tags=False), reading)


def reading_of(**settings: Any) -> Reading:
    """The `data.*` settings for reading, from a function's keyword arguments."""
    if unknown := sorted(settings.keys() - vars(Reading())):
        raise InputError(f"'{unknown[0]}' is not a setting for reading. Choose from {', '.join(vars(Reading()))}")
    reading = Reading(**settings)
    if reading.exclude is not None:
        reading.exclude = as_source(reading.exclude, "<exclude>")
    return reading


def with_chosen_tags(sentences: Iterator[Sentence], reading: Reading) -> Iterator[Sentence]:
    """The sentences, with their fine tags as their `tags` if `data.tag_column=xpos` asks for that."""
    if reading.tag_column is not TagColumn.xpos:
        return sentences
    return (replace(sentence, tags=sentence.fine_tags or sentence.tags) for sentence in sentences)


def write(sentences: Iterable[Any], path: str | os.PathLike[str] | None, format: str | None = None) -> None:
    """Write parses, orderings or sentences in any supported format, streaming.

    A parse of a sentence from `read` keeps what the file said and the parser did not predict, such as its lemmas. Each
    parse is written alone; to write n-best lists, pass the members of each `Parse.nbest`.

    Args:
        sentences: parses, orderings, sentences from `read`, or lists of (word, tag) pairs.
        path: the file, which appears only once it is whole, and is compressed if its name ends in `.gz`, `.bz2` or
            `.xz`. None or `-` is standard output.
        format: one of those in docs/formats.md, where `auto` is CCGbank's AUTO. If not given, it is the one that the
            file's suffix names, or else `conllu`.

    >>> write([[("Dogs", "NOUN"), ("bark", "VERB")]], None, format="slash")
    Dogs/NOUN bark/VERB
    """
    if isinstance(sentences, str | os.PathLike):
        raise InputError("write takes the sentences first, and then the path")
    form = _format_for(path) if format is None else check_choice("format", format, OutputFormat)
    given = as_sentences(
        as_iterable(sentences),
        "<sentences>",
        with_derivations=form in WITH_DERIVATION,
        orderings_as_text=form is OutputFormat.words,
    )
    # No format can hold a sentence without words.
    stream: Iterable[Sentence] = (sentence for sentence in given if sentence.words)
    if form in _NEEDING_CCG_DERIVATIONS:
        stream = with_derivations(converted(stream))
    if form is OutputFormat.stagged:
        stream = converted(stream)
    if form in _WITH_HEADS:
        stream = map(_with_heads_of_derivation, stream)
    write_text(WRITERS[form](stream), path)


def _format_for(path: str | os.PathLike[str] | None) -> OutputFormat:
    suffix = data_suffix(os.fspath(path or "")).removeprefix(".")
    return OutputFormat.__members__.get(_OTHER_SUFFIXES.get(suffix, suffix), OutputFormat.conllu)


def _with_heads_of_derivation(sentence: Sentence) -> Sentence:
    """A parse may follow other conventions than its derivation's head marks, so only a treebank's are read off."""
    is_from_treebank = sentence.written_heads is None and sentence.complete is None
    if not is_from_treebank or sentence.derivation is None:
        return sentence
    return replace(sentence, written_heads=list(map(str, sentence.derivation.heads())))
