"""Sentences as Python programs hold them: lists of pairs or of words, or Stanza's and spaCy's objects.

Neither library is imported. Their objects are known by their attributes.
"""

from __future__ import annotations

import os
from collections.abc import Container, Iterable, Iterator
from typing import Any, NamedTuple

from hdpccg.corpus.readers.detect import TAGGER_NEEDED
from hdpccg.corpus.sentence import BLANK, Sentence, Tokens, TokensWithFeatures
from hdpccg.errors import InputError

_NOT_A_PATH = "expected sentences, not a path; hdpccg.read(path) gives a file's"


class _TaggerToken(NamedTuple):
    word: str
    coarse_tag: str | None
    fine_tag: str | None
    features: str


def as_iterable(given: Any) -> Iterable[Any]:
    """The user's sentences or documents. A single document, or a single sentence object, counts as a list of one."""
    if _has_words_and_tags(given) or _is_from_tagger(given):
        return [given]
    if isinstance(given, os.PathLike):
        raise InputError(_NOT_A_PATH)
    if not isinstance(given, Iterable):
        raise InputError(f"expected a list of sentences, not {type(given).__name__}")
    return given


def lacks_tags(given: Any) -> bool:
    """Whether one of the user's sentences or documents has words, and no tag for any of them.

    >>> lacks_tags(["Dogs", "bark"]), lacks_tags([("Dogs", "NOUN")]), lacks_tags([])
    (True, False, False)
    """
    if isinstance(given, list | tuple):
        is_stray_pair = isinstance(given, tuple) and len(given) == 2
        return bool(given) and not is_stray_pair and all(map(_is_bare_word, given))
    if _has_words_and_tags(given):
        return bool(given.words) and all(tag == BLANK for tag in given.tags)
    tokens = [token for each in _from_tagger(given) for token in each] if _is_from_tagger(given) else []
    return bool(tokens) and not any(token.coarse_tag or token.fine_tag for token in tokens)


def _is_bare_word(token: Any) -> bool:
    return isinstance(token, str) or (isinstance(token, list | tuple) and len(token) == 2 and token[1] == BLANK)


def tagged_sentences(given: Any, known_tags: Container[str] | None) -> list[Tokens]:
    """The (word, tag) pairs of each sentence, for a parser.

    Args:
        given: sentences or documents.
        known_tags: the model's tags, which decide between a tagger's coarse and fine ones. If the model reads no tags
            it is None, and a sentence may then be a list of bare words.

    >>> tagged_sentences([["Dogs", "bark"]], None)
    [[('Dogs', '_'), ('bark', '_')]]
    """
    if isinstance(given, str):
        if os.path.exists(given):
            raise InputError(_NOT_A_PATH)
        raise InputError("expected a list of sentences, each a list of words" if known_tags is None else TAGGER_NEEDED)
    sentences: list[Tokens] = []
    for each in as_iterable(given):
        is_list = type(each) is list  # the common case, which spares the other tests
        if not is_list and _has_words_and_tags(each):
            tokens = list(zip(each.words, each.tags, strict=True))
            sentences.append(_with_any_features(tokens, each.features if isinstance(each, Sentence) else None))
        elif not is_list and _is_from_tagger(each):
            sentences += [
                _with_any_features(_with_best_tags(tagged, known_tags), _features_of(tagged))
                for tagged in _from_tagger(each)
            ]
        else:
            sentences.append(_pairs(each, len(sentences), allows_bare_words=known_tags is None))
    return sentences


def sentences_in(given: Any, source: str, number: int) -> Iterator[Sentence]:
    """The sentences of one list of pairs, list of words or tagger's document, as a reader would give them.

    Errors name the item as line `number` of `source`, counted from 1.
    """
    if _is_from_tagger(given):
        for tokens in _from_tagger(given):
            fine_tags = [token.fine_tag or BLANK for token in tokens]
            yield Sentence(
                words=[token.word for token in tokens],
                tags=[token.coarse_tag or token.fine_tag or BLANK for token in tokens],
                source=source,
                lines=(number,),
                fine_tags=fine_tags if fine_tags.count(BLANK) < len(tokens) else None,
                own_features=_features_of(tokens),
            )
        return
    is_stray_pair = isinstance(given, tuple) and len(given) == 2  # one sentence was given in place of a list of them
    pairs = _pairs(given, number - 1, allows_bare_words=not is_stray_pair)
    for word, tag in pairs:
        if not (isinstance(word, str) and isinstance(tag, str) and word and tag):
            cause = f"a word and its tag must be strings that are not empty, not {word!r} and {tag!r}"
            raise InputError.at(source, number, cause)
    yield Sentence([word for word, _ in pairs], [tag for _, tag in pairs], source, (number,))


def _pairs(sentence: Any, number: int, allows_bare_words: bool) -> Tokens:
    if allows_bare_words and isinstance(sentence, list | tuple) and all(isinstance(word, str) for word in sentence):
        return [(word, BLANK) for word in sentence]
    if not isinstance(sentence, str):
        try:
            tokens = list(sentence)
            if str not in map(type, tokens):  # a word of two letters would unpack as a pair
                return [(word, tag) for word, tag in tokens]
        except (TypeError, ValueError):
            pass
    raise InputError(
        f"sentence {number} is {sentence!r:.80}, not a list of (word, tag) pairs. Pass a list of tagged sentences, "
        'such as [[("Dogs", "NOUN"), ("bark", "VERB")]], or a document from a tagger such as Stanza or spaCy'
    )


def _has_words_and_tags(given: Any) -> bool:
    """Our own sentences, parses and orderings do."""
    return hasattr(given, "words") and hasattr(given, "tags")


def _is_from_tagger(given: Any) -> bool:
    """A Stanza document has `sentences`, and its sentences have `words`. All of spaCy's objects have a `vocab`."""
    return any(hasattr(given, name) for name in ("sentences", "words", "vocab"))


def _from_tagger(given: Any) -> Iterator[list[_TaggerToken]]:
    if hasattr(given, "vocab"):
        has_sentences = hasattr(given, "has_annotation") and given.has_annotation("SENT_START")
        for sentence in given.sents if has_sentences else [given]:
            yield [_TaggerToken(token.text, token.pos_, token.tag_, _features(token, "morph")) for token in sentence]
    else:
        for sentence in getattr(given, "sentences", [given]):
            yield [_TaggerToken(word.text, word.upos, word.xpos, _features(word, "feats")) for word in sentence.words]


def _features(token: Any, attribute: str) -> str:
    return str(getattr(token, attribute, None) or "") or BLANK


def _features_of(tokens: list[_TaggerToken]) -> list[str] | None:
    features = [token.features for token in tokens]
    return features if features.count(BLANK) < len(features) else None


def _with_any_features(tokens: Tokens, features: list[str] | None) -> Tokens:
    return tokens if features is None else TokensWithFeatures(tokens, features)


def _with_best_tags(tokens: list[_TaggerToken], known_tags: Container[str] | None) -> Tokens:
    if known_tags is None:
        return [(token.word, token.coarse_tag or token.fine_tag or BLANK) for token in tokens]
    coarse = [(token.word, token.coarse_tag or token.fine_tag or "") for token in tokens]
    if tokens and not any(tag for _, tag in coarse):
        raise InputError(TAGGER_NEEDED)
    fine = [(token.word, token.fine_tag or token.coarse_tag or "") for token in tokens]
    return max((coarse, fine), key=lambda pairs: sum(tag in known_tags for _, tag in pairs))
