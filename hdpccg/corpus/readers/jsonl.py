"""JSON Lines: `{"words": [...], "tags": [...]}`, or a list of `[word, tag]` pairs or token objects."""

from __future__ import annotations

import json
from collections.abc import Iterator
from math import inf
from typing import Any

from hdpccg.corpus.readers.clues import is_comment
from hdpccg.corpus.readers.detect import TAGGER_NEEDED
from hdpccg.corpus.sentence import BLANK, Phrase, Sentence
from hdpccg.corpus.text import Lines
from hdpccg.errors import InputError
from hdpccg.grammar.categories import parse_category
from hdpccg.grammar.combinators import Combinator
from hdpccg.grammar.derivations import Derivation

_WORD_KEYS = ("words", "tokens", "word", "form", "text")
_TAG_KEYS = ("tags", "upos", "pos", "pos_tags", "tag", "xpos")


def read(lines: Lines, name: str) -> Iterator[Sentence]:
    """A sentence for each line, with as much of a parse as our own writer may have added."""
    for number, line in lines:
        if not line.strip() or is_comment(line):
            continue
        try:
            sentence = _sentence(json.loads(line.strip()))
        except json.JSONDecodeError as error:
            raise InputError.at(
                name,
                number,
                f"not JSON at character {error.colno} ({error.msg}); each line must hold one whole sentence",
            ) from None
        except RecursionError:
            raise InputError.at(name, number, "the JSON is nested too deeply") from None
        except ValueError as error:
            raise InputError.at(name, number, str(error)) from None
        sentence.source = name
        sentence.lines = (number,)
        yield sentence


def _first(record: dict[str, Any], keys: tuple[str, ...]) -> Any:
    return next((record[key] for key in keys if record.get(key) is not None), None)


def _token_columns(record: dict[str, Any]) -> tuple[Any, Any, Any]:
    """The words, tags and heads, still unchecked. A record has a list of each, or one list of pairs or of objects."""
    words = _first(record, _WORD_KEYS)
    tags = _first(record, _TAG_KEYS)
    heads = record.get("heads")
    if isinstance(words, list) and tags is None:
        if all(isinstance(token, list) and len(token) == 2 for token in words):
            tags = [tag for _, tag in words]
            words = [word for word, _ in words]
        elif all(isinstance(token, dict) for token in words):
            tokens = list(filter(_is_word_object, words))
            words = [_first(token, _WORD_KEYS) for token in tokens]
            tags = [_first(token, _TAG_KEYS) for token in tokens]
            heads = [token.get("head") for token in tokens]
        else:
            tags = [BLANK] * len(words)
    return words, tags, heads


def _tagged_sentence(words: Any, tags: Any) -> Sentence:
    """The sentence of these words and tags, which must be lists of text. Without words, the tags stand in."""
    if tags is None:
        raise InputError(TAGGER_NEEDED if words else 'the record has no "words" and "tags"')
    size = 0  # which `_texts` never gets to compare, if the tags are no list
    if isinstance(tags, list):
        size = len(words) if isinstance(words, list) else len(tags)
    tags = [tag.strip() or tag for tag in _texts(tags, "tags", size)]
    if words is None:
        return Sentence(list(tags), tags)
    return Sentence(_texts(words, "words", size), tags)


def _sentence(record: Any) -> Sentence:
    if isinstance(record, list):
        record = {"words": record}
    if not isinstance(record, dict):
        raise InputError('expected {"words": [...], "tags": [...]} or a list of [word, tag] pairs')
    words, tags, heads = _token_columns(record)
    sentence = _tagged_sentence(words, tags)
    size = len(sentence.words)
    if heads is not None:
        heads = _listed(heads, "heads", size, object)
        sentence.written_heads = [BLANK if head is None else str(head) for head in heads]
    if record.get("fine_tags") is not None:
        sentence.fine_tags = _texts(record["fine_tags"], "fine_tags", size)
    sentence.own_features = _optional_column(record, "features", "feats", size)
    sentence.own_labels = _optional_column(record, "labels", "deprel", size)
    if record.get("brackets") is not None:
        sentence.brackets = _brackets(record["brackets"], size)
    if record.get("phrases") is not None:
        sentence.phrases = _phrases(record["phrases"], size)
    for key in ("identifier", "document", "formalism"):
        if isinstance(record.get(key), str):
            setattr(sentence, key, record[key])
    sentence.reconstructed = record.get("reconstructed") is True
    _read_parse(record, sentence)
    return sentence


def _optional_column(record: dict[str, Any], key: str, token_key: str, size: int) -> list[str] | None:
    """From a list of its own, or from the token objects. Other tools use these keys too, so a misfit is no error."""
    values = record.get(key)
    tokens = _first(record, _WORD_KEYS)
    if values is None and isinstance(tokens, list):
        values = [token.get(token_key) or BLANK for token in tokens if _is_word_object(token)]
    try:
        column = _texts(values, key, size)
    except InputError:
        return None
    return column if column.count(BLANK) < size else None


def _is_word_object(token: Any) -> bool:
    """Stanza also lists multiword tokens, whose id is a range."""
    return isinstance(token, dict) and not isinstance(token.get("id"), list)


def _brackets(pairs: Any, size: int, key: str = "brackets") -> list[tuple[int, int]]:
    for pair in pairs if isinstance(pairs, list) else [pairs]:
        if not (isinstance(pair, list) and list(map(type, pair)) == [int, int] and 0 <= pair[0] < pair[1] <= size):
            raise InputError(
                f'"{key}" holds {json.dumps(pair)[:40]}; expected [start, stop] with 0 <= start < stop <= {size}'
            )
    return [(start, stop) for start, stop in pairs]


def _phrases(triples: Any, size: int) -> list[Phrase]:
    for triple in triples if isinstance(triples, list) else [triples]:
        if not (isinstance(triple, list) and list(map(type, triple)) == [int, int, str] and triple[2]):
            raise InputError(f'"phrases" holds {json.dumps(triple)[:40]}; expected [start, stop, label]')
    _brackets([triple[:2] for triple in triples], size, "phrases")
    return sorted(map(tuple, triples), key=lambda phrase: (phrase[1], -phrase[0]))


def _listed(values: Any, key: str, size: int, kind: Any) -> list[Any]:
    if not isinstance(values, list) or not values:
        raise InputError(f'"{key}" must be a list with an entry for each word')
    if len(values) != size:
        raise InputError(f'"{key}" has {len(values)} entries for {size} words')
    for value in values:
        if not isinstance(value, kind):
            raise InputError(f'"{key}" holds {json.dumps(value)[:40]}, which has the wrong type')
    return values


def _texts(values: Any, key: str, size: int) -> list[str]:
    for text in _listed(values, key, size, str):
        if not text or any("\ud800" <= character <= "\udfff" or character == "\0" for character in text):
            raise InputError(f'"{key}" holds {json.dumps(text)[:40]}, which is empty or not text')
    return list(values)


def _read_parse(record: dict[str, Any], sentence: Sentence) -> None:
    """Take up what `hdpccg parse` adds to a sentence."""
    size = len(sentence.words)
    if record.get("categories") is not None:
        sentence.categories = _texts(record["categories"], "categories", size)
    if record.get("confidences") is not None:
        sentence.confidences = _listed(record["confidences"], "confidences", size, int | float)
    if isinstance(record.get("complete"), bool):
        sentence.complete = record["complete"]
        sentence.log_prob = record["log_prob"] if isinstance(record.get("log_prob"), int | float) else -inf
    if isinstance(record.get("rank"), int):
        sentence.rank = record["rank"]
    if record.get("derivation") is not None:
        try:
            sentence.derivation = _derivation(record["derivation"], sentence)
        except (KeyError, IndexError, TypeError, ValueError, AttributeError):
            raise InputError('"derivation" is not a list of nodes in preorder over these words') from None


def _derivation(nodes: list[dict[str, Any]], sentence: Sentence) -> Derivation:
    built: list[Derivation] = []
    tokens = list(zip(sentence.words, sentence.tags, strict=True))
    for node in reversed(nodes):
        category = parse_category(node["category"])
        size = (0, 1, 2).index(node.get("children", 0))  # anything else raises ValueError, as does a bad head
        if size:
            children = tuple(built.pop() for _ in range(size))
            combinator = Combinator(node["combinator"]) if node["combinator"] else None
            built.append(Derivation(category, children, combinator, range(size).index(node["head"])))
        else:
            word, tag = tokens.pop()
            built.append(Derivation(category, word=word, tag=tag, indexed=str(node.get("indexed", ""))))
    if tokens or len(built) != 1:
        raise ValueError
    return built[0]
