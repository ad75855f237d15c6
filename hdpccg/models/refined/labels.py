"""The labels that a refined model gives, and what each means in the teacher's terms.

The teacher knows UD's main relations. The user's trees may divide those further (`nmod:poss`), or follow another
scheme. So each label has a *relation*, which decides its part in a derivation. Where the teacher names a relation, the
network is only told to give one of that relation's labels.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Final, NamedTuple

import numpy as np

from hdpccg.arrays import Bools
from hdpccg.corpus.sentence import BLANK

RELATIONS: Final = (
    "acl advcl advmod amod appos aux case cc ccomp clf compound conj cop csubj dep det discourse dislocated expl fixed "
    "flat goeswith iobj list mark nmod nsubj nummod obj obl orphan parataxis punct reparandum root vocative xcomp"
).split()
"""Those of UD, version 2."""
_SHARE_OF_A_UD_SCHEME = 0.8


class LabelledArc(NamedTuple):
    """One word of the user's trees."""

    label: str
    teachers_relation: str
    is_root: bool


@dataclass
class LabelSet:
    """Labels by number. The numbers of `RELATIONS` follow theirs, so that one number can stand for a set of labels.

    >>> labels = LabelSet.of([LabelledArc("SBJ", "nsubj", False), LabelledArc("ROOT", "root", True)])
    >>> labels.names, labels.relations
    (['ROOT', 'SBJ'], ['root', 'nsubj'])
    """

    names: list[str]
    relations: list[str]

    @classmethod
    def of(cls, arcs: Iterable[LabelledArc]) -> LabelSet:
        """The user's labels. If those are UD's, the relations that the trees happen to lack are added."""
        met: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for label, relation, is_root in arcs:
            if label != BLANK:
                met[label]["root" if is_root else "dep" if relation == "root" else relation] += 1
        own = {label: label.partition(":")[0] for label in met if label.partition(":")[0] in RELATIONS}
        foreign = {label: counts.most_common(1)[0][0] for label, counts in met.items() if label not in own}
        relation_of = own | foreign
        if sum(met[label].total() for label in own) >= _SHARE_OF_A_UD_SCHEME * sum(map(Counter.total, met.values())):
            relation_of |= {relation: relation for relation in RELATIONS if relation not in foreign.values()}
        if "root" not in relation_of.values():
            relation_of["root"] = "root"
        if set(relation_of.values()) == {"root"}:
            relation_of["dep"] = "dep"
        names = sorted(relation_of)
        return cls(names, [relation_of[name] for name in names])

    @cached_property
    def label_numbers(self) -> dict[str, int]:
        """By name."""
        return {name: number for number, name in enumerate(self.names)}

    @cached_property
    def relation_numbers(self) -> dict[str, int]:
        """By name."""
        return {relation: number for number, relation in enumerate(RELATIONS, len(self.names))}

    @cached_property
    def members(self) -> Bools:
        """[number, label]: the labels that each number stands for. A last row, for the number -1, is empty."""
        of_relations = np.array(RELATIONS)[:, None] == np.array(self.relations)
        return np.vstack((np.eye(len(self.names), dtype=bool), of_relations, np.zeros(len(self.names), bool)))
