"""The parse of one sentence, as users get it."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

from hdpccg.corpus.sentence import Sentence, Tokens
from hdpccg.corpus.writers import svg, text
from hdpccg.decoding.analyses import Analyses
from hdpccg.grammar.derivations import Derivation


class Parse:
    r"""One analysis of one sentence, from `Parser.parse`. Each list has an entry for each token, punctuation included.

    Printing a parse draws its derivation as text, and a notebook shows it as a picture. `hdpccg.write` writes parses in
    any format, and `hdpccg.evaluate` scores them.

    >>> import hdpccg
    >>> (parse,) = hdpccg.train().parse([[("Dogs", "NOUN"), ("bark", "VERB")]])
    >>> parse.heads, parse.labels, parse.categories, parse.complete
    ([2, 0], ['nsubj', 'root'], ['N', 'S\\N'], True)
    """

    def __init__(
        self, tokens: Tokens, ranks: Sequence[Analyses], sentence: int, rank: int = 0, source: Sentence | None = None
    ) -> None:
        """A view of `ranks[rank]` at the position `sentence`. `source` is the sentence as it was read, if it was."""
        self._tokens = tokens
        self._ranks = ranks
        self._sentence = sentence
        self._rank = rank
        self._source = source
        self._analyses = ranks[rank]

    @property
    def words(self) -> list[str]:
        """The tokens, as they were given."""
        return [word for word, _ in self._tokens]

    @property
    def tags(self) -> list[str]:
        """The part-of-speech tags that the model was given or gave, with `_` for a word that has none."""
        return self._analyses.tags(self._sentence)

    @property
    def offsets(self) -> list[tuple[int, int]] | None:
        """For prose, each word's start and stop in the text. The words of a token such as `du` share its."""
        return None if self._source is None else self._source.offsets

    @property
    def heads(self) -> list[int]:
        """Each token's head, counted from 1, with 0 for the root."""
        return self._analyses.heads(self._sentence)

    @property
    def labels(self) -> list[str]:
        """Each token's relation to its head, such as `nsubj`. A model that knows none says `root`, `punct` or `dep`."""
        return self._analyses.labels(self._sentence)

    @property
    def categories(self) -> list[str]:
        """Each token's lexical category. For HPSG and LFG it is the lexical entry."""
        return self._analyses.categories(self._sentence)

    @property
    def confidences(self) -> list[float] | None:
        """The probability of each token's category over all derivations, given `confidences=True`."""
        return self._analyses.confidences(self._sentence)

    @property
    def derivation(self) -> Derivation | None:
        """The tree, which is built on first use. It is None only for an empty sentence."""
        return self._analyses.derivation(self._sentence)

    @property
    def phrases(self) -> list[tuple[int, int, str]] | None:
        """A transfer model's Penn-style tree: each phrase's start, stop and label, inner ones first."""
        return self._analyses.phrases(self._sentence)

    @property
    def log_prob(self) -> float:
        """The model's log score for this derivation; -inf if it is not complete."""
        return float(self._analyses.log_probs[self._sentence])

    @property
    def complete(self) -> bool:
        """False where the grammar has no derivation, and the tree is joined from fragments."""
        return self.log_prob > -inf

    @property
    def nbest(self) -> list[Parse]:
        """The sentence's best parses in order: as many as were asked for, or as exist."""
        best, *others = (
            Parse(self._tokens, self._ranks, self._sentence, rank, self._source) for rank in range(len(self._ranks))
        )
        return [best, *(parse for parse in others if parse.complete)]

    def __str__(self) -> str:
        """The derivation, drawn as text."""
        return "" if self.derivation is None else text.draw(self.derivation)

    def _repr_html_(self) -> str:
        """Jupyter shows the derivation under its dependency arcs."""
        return f'<div style="overflow-x:auto">{picture_of(self)}</div>'

    def __repr__(self) -> str:
        return (
            f"Parse(words={self.words}, heads={self.heads}, categories={self.categories}, "
            f"log_prob={self.log_prob:.4f}, complete={self.complete})"
        )


def picture_of(parse: Parse) -> svg.Picture:
    """The derivation under its dependency arcs, as SVG."""
    return svg.draw(parse.words, parse.tags, parse.heads, parse.derivation)


def parsed_sentence(parse: Parse, with_derivation: bool = True) -> Sentence:
    """The sentence with this parse in place of whatever analysis it had, for the writers and the scorers.

    Whatever else its file said about it, such as lemmas and comments, is kept. A caller that needs no derivation saves
    most of the time by saying so.
    """
    source = parse._source or Sentence(parse.words, parse.tags, "<parses>", (parse._sentence + 1,))
    if own_tags := parse._analyses.own_tags(parse._sentence):
        source = source.with_tags(own_tags)
    is_in_nbest_list = len(parse._ranks) > 1
    # Naming what is kept is several times quicker than `dataclasses.replace`, which a large file would feel.
    return Sentence(
        words=source.words,
        tags=source.tags,
        source=source.source,
        lines=source.lines,
        fine_tags=source.fine_tags,
        columns=source.columns,
        other_lines=source.other_lines,
        identifier=source.identifier,
        document=source.document,
        own_features=source.own_features,
        own_lemmas=source.own_lemmas,
        surface=source.surface,
        written_heads=list(map(str, parse.heads)),
        own_labels=parse.labels,
        categories=parse.categories,
        derivation=parse.derivation if with_derivation else None,
        confidences=parse.confidences,
        log_prob=parse.log_prob,
        complete=parse.complete,
        rank=parse._rank + 1 if is_in_nbest_list else None,
        formalism=parse._analyses.formalism,
        phrases=parse.phrases or (),
    )
