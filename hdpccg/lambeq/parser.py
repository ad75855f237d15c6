"""The parser, with lambeq's interface."""

from __future__ import annotations

import os
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any

from lambeq import CCGParser, CCGTree

from hdpccg.decoding.parse import Parse, parsed_sentence
from hdpccg.errors import InputError
from hdpccg.grammar.categories import target
from hdpccg.lambeq.trees import lambeq_tree
from hdpccg.parser import Parser

_PARAGRAPH_BREAK = "\n\n"
_PARSES_FOR_A_ROOT = 32


class HdpccgParseError(InputError):
    """A sentence has no derivation that lambeq can use."""


class HdpccgParser(CCGParser):  # type: ignore[misc]  # lambeq's types are not checked
    """A `lambeq.CCGParser`, which can stand wherever its `BobcatParser` does.

    Args:
        model: a `Parser` of CCG derivations, or the folder of one.
        root_cats: if given, a sentence gets the best of its parses whose category is among these, such as `S[dcl]`.
            One without a feature, such as `S`, allows any.
        verbose: as in lambeq.
        options: for `Parser.load`, such as `device`.

    >>> import hdpccg
    >>> diagram = HdpccgParser(hdpccg.train()).sentence2diagram("The dog barks")
    >>> print(diagram.cod, [box.name for box in diagram.boxes])
    s ['The', 'dog', 'barks', 'CUP', 'CUP']
    """

    def __init__(
        self,
        model: Parser | str | os.PathLike[str],
        root_cats: Iterable[str] | None = None,
        verbose: str = "suppress",
        **options: Any,
    ) -> None:
        super().__init__(root_cats=None if root_cats is None else list(root_cats), verbose=verbose)
        self.parser = model if isinstance(model, Parser) else Parser.load(model, **options)

    def sentences2trees(
        self,
        sentences: Sequence[Any],
        tokenised: bool = False,
        suppress_exceptions: bool = False,
        verbose: str | None = None,
    ) -> list[CCGTree | None]:
        """A tree for each sentence. Each tree's `metadata["original"]` is its `Parse`.

        Args:
            sentences: strings, which the model splits into words. Each is one sentence, whatever its punctuation.
            tokenised: whether they are lists of words instead.
            suppress_exceptions: whether a sentence with no derivation gives None, and not an `HdpccgParseError`.
            verbose: is ignored, since parsing is over long before the diagrams are.
        """
        if isinstance(sentences, str) or any(isinstance(sentence, str) == tokenised for sentence in sentences):
            raise InputError(
                f"with tokenised={tokenised}, give a list of {'lists of words' if tokenised else 'strings'}"
            )
        words = [list(sentence) for sentence in sentences] if tokenised else self._words_of(sentences)
        trees: list[CCGTree | None] = []
        for parse in self.parser.parse(words, nbest=1 if self.root_cats is None else _PARSES_FOR_A_ROOT):
            try:
                trees.append(self._tree(parse))
            except HdpccgParseError:
                if not suppress_exceptions:
                    raise
                trees.append(None)
        return trees

    def _words_of(self, sentences: Sequence[str]) -> list[list[str]]:
        paragraphs = [" ".join(sentence.split()) + _PARAGRAPH_BREAK for sentence in sentences]
        stops = list(accumulate(map(len, paragraphs)))
        words: list[list[str]] = [[] for _ in sentences]
        for found in self.parser._sentences_of("".join(paragraphs)):
            assert found.offsets, "prose has them"
            words[bisect_right(stops, found.offsets[0][0])] += found.words
        return words

    def _tree(self, best: Parse) -> CCGTree:
        parse = next(filter(self._is_acceptable, best.nbest), None)
        text = " ".join(best.words)
        if parse is None or parse.derivation is None:
            wanted = f" as {' or '.join(self.root_cats)}" if self.root_cats else ""
            raise HdpccgParseError(f"there is no whole derivation of '{text}'{wanted}")
        if (formalism := parsed_sentence(parse).formalism) != "ccg":
            raise InputError(f"lambeq needs CCG derivations, and this model's are {formalism.upper()}")
        try:
            tree = lambeq_tree(parse.derivation)
        except InputError as error:
            raise HdpccgParseError(f"in '{text}', {error}") from None
        tree.metadata["original"] = parse
        return tree

    def _is_acceptable(self, parse: Parse) -> bool:
        if not parse.complete or parse.derivation is None:
            return False
        root = parse.derivation.category
        names = {str(root), target(root).base} if root == target(root) else {str(root)}
        return self.root_cats is None or not names.isdisjoint(self.root_cats)
