"""Codes sentences for the network, with the teacher's parses or the user's trees as their targets."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from hdpccg.corpus.sentence import Tokens
from hdpccg.corpus.tagging import with_tags_replaced
from hdpccg.corpus.tagsets import Tagset
from hdpccg.models.induction.decoding import InducedDecoder
from hdpccg.models.refined.labels import LabelledArc, LabelSet
from hdpccg.models.refined.trees import AnnotatedTree
from hdpccg.neural.attributes import TokenCoder
from hdpccg.neural.batches import NOT_GIVEN, Examples


@dataclass
class Teaching:
    """The teacher, and the numbering of tokens and labels that its student uses."""

    teacher: InducedDecoder
    coder: TokenCoder
    labels: LabelSet

    def examples(self, sentences: Sequence[Tokens]) -> Examples:
        """The sentences with the teacher's heads and relations. None may be empty."""
        (analyses,) = self.teacher.analyse(sentences, nbest=1, confidences=False)
        relations = chain.from_iterable(map(analyses.labels, range(len(sentences))))
        return Examples(
            attributes=self.coder.code(in_own_spelling(sentences, self.teacher.model.vocabulary.tagset)),
            heads=analyses.all_heads.astype(np.int16),
            labels=np.fromiter(map(self.labels.relation_numbers.__getitem__, relations), np.int32),
            lengths=np.array(list(map(len, sentences)), np.int64),
        )

    def annotated_examples(self, trees: Sequence[AnnotatedTree]) -> Examples:
        """The user's heads and labels. An arc with no label gets the teacher's, if the teacher has that arc too."""
        taught = self.examples([tree.tokens for tree in trees])
        heads = np.array([NOT_GIVEN if head is None else head for tree in trees for head in tree.heads])
        given = np.array([self.labels.label_numbers.get(label, NOT_GIVEN) for tree in trees for label in tree.labels])
        keeps_teachers = (given == NOT_GIVEN) & (heads == taught.heads)
        return Examples(taught.attributes, heads, np.where(keeps_teachers, taught.labels, given), taught.lengths)


def labelled_arcs(teacher: InducedDecoder, trees: Sequence[AnnotatedTree]) -> Iterator[LabelledArc]:
    """Each word of the trees, with the relation that the teacher gives it."""
    if not trees:
        return
    (analyses,) = teacher.analyse([tree.tokens for tree in trees], nbest=1, confidences=False)
    for number, tree in enumerate(trees):
        for label, relation, head in zip(tree.labels, analyses.labels(number), tree.heads, strict=True):
            yield LabelledArc(label, relation, is_root=head == 0)


def in_own_spelling(sentences: Sequence[Tokens], tagset: Tagset) -> Sequence[Tokens]:
    """A tagset ignores case and knows both CONJ and CCONJ, but to the network each spelling would be another tag."""
    tags = {tag for tokens in sentences for _, tag in tokens}
    respelt = {tag.upper(): tagset.canonical(tag) for tag in tags if tagset.canonical(tag) != tag}
    return [with_tags_replaced(respelt, tokens) for tokens in sentences] if respelt else sentences
