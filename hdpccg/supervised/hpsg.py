"""The HPSG adapter. Its phrase symbols do the main work of unification: they track what a phrase still lacks.

They are worked out from the English Resource Grammar's names. `v_np-pp_e_le` is a verb that takes an NP and a PP,
and has the symbol `v:np-pp`; `hd-cmp_u_c` uses up the first complement, and leaves `v:pp`. A final `/` marks a gap.
A rule that is named in no such way is its own symbol, and `schema@symbol` says both outright.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from hdpccg.grammar.derivations import Derivation
from hdpccg.supervised.adapter import Formalism, Step

_LEXICAL_TYPE = re.compile(r"(?P<kind>[a-z]+)_(?P<complements>[^_]+)_(?:(?P<subtype>[a-z]*)[^_]*_)?le(?:_\w+)?")
# Punctuation, adjuncts and compounds leave the head as it was.
_KEEPS_HEAD = re.compile(r"(hd-pct|pct-hd|hdn?-aj|aj-hdn?|sp-hd_hc|hdn-\w+|np?-hdn|xp)_|w_.*_plr")
_NOUN_PHRASE = re.compile(r"hdn_bnp|sp-hd_n")
_COORDINATION = re.compile(r"[^_]+_crd.*?(?P<unfinished>-i?m)?_c")
_INFLECTION = re.compile(r"(?P<kind>[nv])_(?P<form>[a-z0-9]+).*_[io]d?lr")
_DERIVATION_SUFFIX = re.compile(r"[-_](tr_|intr_)?dlr")
# Pronouns, names and particles combine unlike other nouns and prepositions, and each mark has its own place.
_DISTINCT_SUBTYPES = {("n", "pr"), ("n", "pn"), ("p", "ptcl")}
_PUNCTUATION = "pt"
_MARKED = "&"  # before the head of a conjunct that has its conjunction, and still needs the conjunct before it
# Finite forms combine alike, and so do singular, mass and plural nouns.
_FORMS = {"3s": "v", "pst": "v", "sg": "n", "ms": "n", "pl": "n"}


class _Sign(NamedTuple):
    """What we track of an HPSG sign. As text it is `head:complement-complement/`."""

    head: str
    complements: tuple[str, ...] = ()
    gap: bool = False

    @classmethod
    def parse(cls, symbol: str) -> _Sign:
        head, _, complements = symbol.removesuffix("/").partition(":")
        return cls(head, tuple(filter(None, complements.split("-"))), symbol.endswith("/"))

    def __str__(self) -> str:
        complements = f":{'-'.join(self.complements)}" if self.complements else ""
        return self.head + complements + ("/" if self.gap else "")

    def without(self, position: int) -> _Sign:
        return self._replace(complements=self.complements[:position] + self.complements[position + 1 :])


class HPSG(Formalism):
    """A node's label is its schema, and a leaf's is its lexical type.

    >>> HPSG().entry_classes("v_np-pp*_e_le")
    ('v', 'v_np-pp')
    """

    def rule(self, step: Step) -> str:
        return step.label.partition("@")[0]

    def entry_classes(self, entry: str) -> tuple[str, str]:
        named = _LEXICAL_TYPE.fullmatch(entry)
        if named is None:
            first_part = entry.partition("_")[0]
            return first_part, first_part
        return named["kind"], f"{named['kind']}_{named['complements'].replace('*', '')}"

    def symbol(self, node: Derivation, children: Sequence[str]) -> str:
        label = str(node.category)
        if "@" in label:
            return label.partition("@")[2]
        if not children:
            return _word(label)
        return str(_phrase(label, list(map(_Sign.parse, children)), node.head))


def _word(entry: str) -> str:
    named = _LEXICAL_TYPE.fullmatch(entry)
    if named is None:
        return entry
    kind, complements, subtype = named.groups("")
    if kind == _PUNCTUATION or (kind, subtype) in _DISTINCT_SUBTYPES:
        kind += f"_{subtype}"
    # A star marks an optional complement, and a lone hyphen stands for none.
    return str(_Sign(kind, tuple(filter(None, complements.replace("*", "").split("-")))))


def _phrase(rule: str, daughters: list[_Sign], head_daughter: int) -> _Sign:
    """The sign that a rule makes. A gap in any daughter is passed up, until a rule fills it."""
    head = daughters[head_daughter]._replace(gap=any(daughter.gap for daughter in daughters))
    if rule.startswith(("hdn-aj", "hdn-cl")):  # a relative clause's gap is filled by its noun
        return daughters[0]
    if _KEEPS_HEAD.match(rule):
        return head
    if _NOUN_PHRASE.match(rule):
        return _Sign("np", gap=head.gap)
    if rule.startswith(("hd-cmp_", "hd_optcmp", "hdn_optcmp")):  # a complement is taken, or left out
        return head.without(1 if rule.startswith("hd-cmp_2") else 0)
    if rule.startswith("hd_xcmp"):  # a complement is extracted
        return head.without(0)._replace(gap=True)
    if rule.startswith("hd_xaj"):  # an adjunct is extracted
        return head._replace(gap=True)
    if rule.startswith("mrk-nh"):  # a conjunction joins its conjunct
        return daughters[1]._replace(head=_MARKED + daughters[1].head.lstrip(_MARKED))
    if coordination := _COORDINATION.match(rule):
        mark = _MARKED if coordination["unfinished"] else ""
        return daughters[0]._replace(head=mark + daughters[0].head.lstrip(_MARKED))
    if rule.endswith("lr"):
        return _after_lexical_rule(rule, head)
    family = rule.removesuffix("_rbst").removesuffix("_c")
    return _Sign("frg" if "frg" in rule else family, gap=head.gap and rule.startswith("sb-hd"))


def _after_lexical_rule(rule: str, word: _Sign) -> _Sign:
    if inflection := _INFLECTION.fullmatch(rule):
        if word.head.startswith("n_p"):  # pronouns and names stay what they are
            return word
        kind, form = inflection.groups()
        is_passive = form == "pas"
        return (word.without(0) if is_passive else word)._replace(head=_FORMS.get(form, f"{kind}_{form}"))
    complements = word.complements
    if "-inv" in rule:  # an inverted auxiliary takes its subject as its first complement
        complements = ("np", *complements)
    if "advadd" in rule:  # and one that is negated takes the adverb
        complements = ("av", *complements)
    return _Sign(_DERIVATION_SUFFIX.sub("", rule), complements)
