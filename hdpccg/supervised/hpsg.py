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

_LEXICAL_TYPE = re.compile(r"([a-z]+)_([^_]+)_(?:([a-z]*)[^_]*_)?le(?:_\w+)?")
_KEEPS_HEAD = re.compile(r"(hd-pct|pct-hd|hdn?-aj|aj-hdn?|sp-hd_hc|hdn-\w+|np?-hdn|xp)_|w_.*_plr")
_NOUN_PHRASE = re.compile(r"hdn_bnp|sp-hd_n")
_COORDINATION = re.compile(r"[^_]+_crd.*?(-i?m)?_c")
_INFLECTION = re.compile(r"([nv])_([a-z0-9]+).*_[io]d?lr")
_FORMS = {"3s": "v", "pst": "v", "sg": "n", "ms": "n", "pl": "n"}


class _Sign(NamedTuple):
    head: str
    complements: tuple[str, ...] = ()
    gap: bool = False

    @classmethod
    def parse(cls, symbol: str) -> _Sign:
        head, _, complements = symbol.removesuffix("/").partition(":")
        return cls(head, tuple(filter(None, complements.split("-"))), symbol.endswith("/"))

    def __str__(self) -> str:
        return self.head + ":" * bool(self.complements) + "-".join(self.complements) + "/" * self.gap

    def without(self, position: int) -> _Sign:
        return self._replace(complements=self.complements[:position] + self.complements[position + 1 :])


class HPSG(Formalism):
    def rule(self, step: Step) -> str:
        return step.label.partition("@")[0]

    def entry_classes(self, entry: str) -> tuple[str, str]:
        named = _LEXICAL_TYPE.fullmatch(entry)
        return (named[1], f"{named[1]}_{named[2].replace('*', '')}") if named else (entry.partition("_")[0],) * 2

    def symbol(self, node: Derivation, children: Sequence[str]) -> str:
        label = str(node.category)
        if "@" in label:
            return label.partition("@")[2]
        return str(_phrase(label, list(map(_Sign.parse, children)), node.head)) if children else _word(label)


def _word(entry: str) -> str:
    named = _LEXICAL_TYPE.fullmatch(entry)
    if named is None:
        return entry
    kind, complements, subtype = named.groups("")
    if kind == "pt" or (kind == "n" and subtype in ("pr", "pn")) or (kind == "p" and subtype == "ptcl"):
        kind += f"_{subtype}"
    return str(_Sign(kind, tuple(filter(None, complements.replace("*", "").split("-")))))


def _phrase(rule: str, daughters: list[_Sign], head_is_right: int) -> _Sign:
    head = daughters[head_is_right]._replace(gap=any(daughter.gap for daughter in daughters))
    family = rule.removesuffix("_rbst").removesuffix("_c")
    if rule.startswith(("hdn-aj", "hdn-cl")):
        return daughters[0]
    if _KEEPS_HEAD.match(rule):
        return head
    if _NOUN_PHRASE.match(rule):
        return _Sign("np", gap=head.gap)
    if rule.startswith(("hd-cmp_", "hd_optcmp", "hdn_optcmp")):
        return head.without(rule.startswith("hd-cmp_2"))
    if rule.startswith("hd_xcmp"):
        return head.without(0)._replace(gap=True)
    if rule.startswith("hd_xaj"):
        return head._replace(gap=True)
    if rule.startswith("mrk-nh"):
        return daughters[1]._replace(head=f"&{daughters[1].head.lstrip('&')}")
    if coordination := _COORDINATION.match(rule):
        return daughters[0]._replace(head="&" * bool(coordination[1]) + daughters[0].head.lstrip("&"))
    if inflection := _INFLECTION.fullmatch(rule):
        form = _FORMS.get(inflection[2], f"{inflection[1]}_{inflection[2]}")
        if head.head.startswith("n_p"):  # names stay names
            return head
        return (head.without(0) if inflection[2] == "pas" else head)._replace(head=form)
    if rule.endswith("lr"):
        complements = ("np", *head.complements) if "-inv" in rule else head.complements
        return _Sign(
            re.sub(r"[-_](tr_|intr_)?dlr", "", rule), ("av", *complements) if "advadd" in rule else complements
        )
    return _Sign("frg" if "frg" in rule else family, gap=head.gap and rule.startswith("sb-hd"))
