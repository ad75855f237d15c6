"""Tagged sentences as Python programs hold them: lists of pairs, or Stanza's and spaCy's objects."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator
from typing import Any

from hdpccg.corpus.readers.detect import TAGGER_NEEDED
from hdpccg.corpus.sentence import BLANK
from hdpccg.corpus.tagsets import Tagset
from hdpccg.errors import InputError

Tokens = list[tuple[str, str]]


def tagged_sentences(given: Any, tagset: Tagset | Container[str] | None) -> list[Tokens]:
    """Neither library is imported: their objects are known by their attributes.

    Without a tagset, a sentence may be a list of bare words, which get the tag `_`.
    """
    if isinstance(given, str):
        raise InputError("expected a list of sentences, each a list of words" if tagset is None else TAGGER_NEEDED)
    if _is_from_tagger(given):
        given = [given]
    if not isinstance(given, Iterable):
        raise InputError(f"expected a list of sentences, not {type(given).__name__}")
    sentences: list[Tokens] = []
    for each in given:
        if type(each) is not list and _is_from_tagger(each):
            sentences += [_with_best_tags(tokens, tagset) for tokens in _from_tagger(each)]
        else:
            is_bare = tagset is None and isinstance(each, list | tuple) and all(isinstance(word, str) for word in each)
            sentences.append([(word, BLANK) for word in each] if is_bare else _pairs(each, len(sentences)))
    return sentences


def _pairs(sentence: Any, number: int) -> Tokens:
    try:
        tokens = [] if isinstance(sentence, str) else list(sentence)
        if not isinstance(sentence, str) and str not in map(type, tokens):
            return [(word, tag) for word, tag in tokens]
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"sentence {number} is {sentence!r:.80}, not a list of (word, tag) pairs. Pass a list of tagged sentences, as "
        "in "
        'parse([[("Dogs", "NOUN"), ("bark", "VERB")]]), or a document from a tagger such as Stanza or spaCy'
    )


def _is_from_tagger(given: Any) -> bool:
    return any(hasattr(given, name) for name in ("sentences", "words", "vocab"))


def _from_tagger(given: Any) -> Iterator[list[tuple[str, str | None, str | None]]]:
    """Each sentence as words with their coarse and fine tags."""
    if hasattr(given, "vocab"):
        has_sentences = hasattr(given, "has_annotation") and given.has_annotation("SENT_START")
        for sentence in given.sents if has_sentences else [given]:
            yield [(token.text, token.pos_, token.tag_) for token in sentence]
    else:
        for sentence in getattr(given, "sentences", [given]):
            yield [(word.text, word.upos, word.xpos) for word in sentence.words]


def _with_best_tags(tokens: list[tuple[str, str | None, str | None]], tagset: Tagset | Container[str] | None) -> Tokens:
    if tagset is None:
        return [(word, tag or fine or BLANK) for word, tag, fine in tokens]
    coarse = [(word, tag or fine or "") for word, tag, fine in tokens]
    if tokens and not any(tag for _, tag in coarse):
        raise InputError(TAGGER_NEEDED)
    fine = [(word, fine or tag or "") for word, tag, fine in tokens]
    return max((coarse, fine), key=lambda pairs: sum(tag in tagset for _, tag in pairs))
