"""What a treebank model remembers of its training trees, apart from its grammar and weights."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from hdpccg.corpus.sentence import Sentence
from hdpccg.decoding.decoder import Lexicon
from hdpccg.grammar.categories import parse_category
from hdpccg.grammar.derivations import Derivation

_LISTED_WORDS = 200  # the lexicon here is only for people to read


@dataclass
class TreebankSummary:
    """Facts about the training trees that do not depend on the kind of model. The fields are stored by name."""

    formalism: str
    tags: list[str]
    """Empty if the model reads words alone."""
    indices: dict[str, str]
    """CCGbank's usual indexed form of each "category", and of each "category word" that has another.

    The indices say which arguments a word shares, as a control verb does, which predicate-argument dependencies need.
    """
    lexicon: dict[str, dict[str, int]]
    """The counts of the entries of each tag, or without tags, of the commonest words."""

    @classmethod
    def of(cls, sentences: Sequence[Sentence], tagged: bool) -> TreebankSummary:
        """Summarise the training trees of a model that reads tags, or of one that does not."""
        leaves = [leaf for sentence in sentences if sentence.derivation for leaf in sentence.derivation.leaves()]
        entries: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for leaf in leaves:
            entries[leaf.tag if tagged else leaf.word][str(leaf.category)] += 1
        commonest = sorted(entries, key=lambda key: -entries[key].total())
        listed = commonest if tagged else commonest[:_LISTED_WORDS]
        return cls(
            formalism=sentences[0].formalism,
            tags=sorted(entries) if tagged else [],
            indices=_usual_indices(leaves),
            lexicon={key: dict(entries[key].most_common()) for key in listed},
        )

    def shares(self) -> Lexicon:
        """The lexicon, with each count as a share of its tag's or word's tokens."""
        shares = {}
        for key, counts in self.lexicon.items():
            total = sum(counts.values())
            shares[key] = [(entry, count / total) for entry, count in counts.items()]
        return shares

    def leaf(self, entry: str, word: str, tag: str) -> Derivation:
        """A parse's leaf, with the indices that the treebank usually gives this entry and word."""
        indexed = ""
        if self.indices:
            indexed = self.indices.get(f"{entry} {word.lower()}") or self.indices.get(entry, "")
        return Derivation(parse_category(entry), word=word, tag=tag, indexed=indexed)


def _usual_indices(leaves: Sequence[Derivation]) -> dict[str, str]:
    forms: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for leaf in leaves:
        if leaf.indexed:
            forms[str(leaf.category)][leaf.indexed] += 1
            forms[f"{leaf.category} {leaf.word.lower()}"][leaf.indexed] += 1
    usual = {key: counts.most_common(1)[0][0] for key, counts in forms.items()}
    kept = {}
    for key, form in usual.items():
        category, _, word = key.partition(" ")
        if not word or form != usual[category]:
            kept[key] = form
    return kept
