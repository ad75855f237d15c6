"""Turns the prices and the text's directions into a log potential for each leaf, rule and root of a role grammar."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from math import inf

import numpy as np
import torch

from hdpccg.arrays import Floats
from hdpccg.chart.grammar import Grammar
from hdpccg.corpus.vocabulary import Vocabulary
from hdpccg.grammar.categories import (
    BACKWARD,
    FORWARD,
    VERB_PHRASE,
    Category,
    Functor,
    N,
    S,
    arity,
    awaits_subject,
    is_marker,
    is_modifier,
    target,
)
from hdpccg.models.induction.events import Events
from hdpccg.models.induction.preferences import shape
from hdpccg.models.induction.roles.directions import NOUN_MODIFIERS, Directions
from hdpccg.models.induction.roles.prices import (
    AUXILIARY_AS_HEAD,
    CATEGORY_PRICES,
    CORE_CASES,
    POSSESSIVE_FORMS,
    UNMARKED_CASES,
    Prices,
)
from hdpccg.models.induction.roles.symbols import ON_VERB_PHRASE, SOURCES, Place, Role, RoleRule, Symbol
from hdpccg.models.induction.settings import Conventions, ModelSettings

_NOUNS = ("NOUN", "PRON", "PROPN")
_GRAMMATICAL_WORDS = ("ADP", "AUX", "PART", "SCONJ")
_ARGUMENT_ROLES = (Role.ROOT, Role.SUBJECT, Role.OBJECT, Role.MAIN)
_DEPENDENT_CLAUSES = (Role.CLAUSE_ON_NOUN, Role.CLAUSE_ON_CLAUSE)


def _against(direction: float, head_is_first: bool) -> float:
    """From 0 to 1: how clearly the text speaks against this order."""
    return max(0.0, -direction if head_is_first else direction)


def _is_clausal(category: Category) -> bool:
    return target(category) == S and not is_modifier(category) and not is_marker(category)


def _heads_as_verb(word_class: str, content_heads: bool) -> bool:
    return word_class == "VERB" or (word_class == "AUX" and not content_heads)


@dataclass(frozen=True)
class RolePrior:
    """The prior for one text. `model.preferences` scales the prices of shapes and roles, and `model.harmony` sides."""

    vocabulary: Vocabulary
    directions: Directions
    prices: Prices
    strengths: ModelSettings
    content_heads: bool

    def added_to(self, conventions: Conventions) -> Conventions:
        """The conventions, with the prices that depend on a word's neighbours and so are no part of any weight."""
        # UD heads a name by its first word, but treebanks of head-final languages mostly do not.
        names_are_head_first = self.content_heads and self.directions.verbs > 0
        strength = self.strengths.preferences
        return replace(
            conventions,
            distance_penalty=strength * self.prices.distance,
            name_preference=strength * self.prices.misfit * names_are_head_first,
        )

    def of_categories(self, categories: list[Category]) -> Floats:
        """[type, category]: the potentials of plain categories, which are what a seed lexicon overrides."""
        by_class = {
            word_class: [self._potential(word_class, category) for category in categories]
            for word_class in set(self.vocabulary.word_classes)
        }
        potentials: Floats = np.array([by_class[word_class] for word_class in self.vocabulary.word_classes])
        return potentials - self.strengths.harmony * self._marker_side_prices(categories)

    def of_grammar(self, grammar: Grammar, categories: list[Category], potentials: Floats) -> Events:
        """The whole prior, given the potentials [type, category] of the plain categories."""
        symbols = [symbol for symbol in grammar.lexical_categories if isinstance(symbol, Symbol)]

        @cache
        def role_potentials(word_class: str, form: str) -> list[float]:
            return [self._role_potential(word_class, form, symbol) for symbol in symbols]

        by_role = np.array(list(map(role_potentials, self.vocabulary.word_classes, self.vocabulary.forms)))
        lexical = potentials[:, [categories.index(symbol.category) for symbol in symbols]] + by_role
        rules = [self._rule_potential(rule) for rule in grammar.rules if isinstance(rule, RoleRule)]
        noun_root = -self.strengths.preferences * self.prices.second_choice
        roots = [noun_root * (root == Symbol.of(N, Role.ROOT)) for root in grammar.roots]
        return Events(*(torch.tensor(part, dtype=torch.float64) for part in (lexical, rules, roots)))

    def _potential(self, word_class: str, category: Category) -> float:
        for_shape = self._shape_price(word_class, category)
        for_side = self._modifier_side_price(word_class, category)
        return -self.strengths.preferences * for_shape - self.strengths.harmony * for_side

    def _shape_price(self, word_class: str, category: Category) -> float:
        prices = self.prices
        is_verb = _heads_as_verb(word_class, self.content_heads)
        listed = CATEGORY_PRICES[word_class] | (AUXILIARY_AS_HEAD if is_verb and word_class == "AUX" else {})
        name = shape(category)
        if category in ON_VERB_PHRASE and word_class not in _NOUNS:
            name = "S" if is_verb else "S|S"
        if name in listed:
            return listed[name]
        if is_marker(category):  # it tends to stand between its argument and the noun that they modify
            either_side = listed.get(name.removesuffix("="), prices.unlisted_category)
            return either_side + prices.misfit * (name.endswith("=") and target(category) == N)
        if not _is_clausal(category) or "S" not in listed:
            return prices.unlisted_category
        is_copula = word_class == "AUX" and isinstance(category, Functor) and category.argument == N
        free_arguments = 2 if is_verb or is_copula else 1
        return listed["S"] + prices.misfit * max(0, arity(category) - free_arguments)

    def _modifier_side_price(self, word_class: str, category: Category) -> float:
        if not isinstance(category, Functor) or not is_modifier(category):
            return 0.0
        follows_head = category.slash == BACKWARD
        price = 0.0
        if word_class in NOUN_MODIFIERS and category.argument == N:
            price += self.prices.wrong_side * _against(self.directions.modifiers[word_class], follows_head)
        # In a rigid language, only grammatical words follow their head.
        if word_class in ((*NOUN_MODIFIERS, "ADV") if follows_head else _GRAMMATICAL_WORDS):
            price += self.prices.wrong_side * self.directions.rigidity
        return price

    def _marker_side_prices(self, categories: list[Category]) -> Floats:
        """[type, category]. Each word has its own direction, since a language may have markers of both kinds."""
        word_classes = np.array(self.vocabulary.word_classes)
        is_particle = word_classes == "PART"
        prices = self.prices.wrong_side * np.isin(word_classes, ("ADP", "PART", "SCONJ"))
        table = np.zeros((len(word_classes), len(categories)))
        for column, category in enumerate(categories):
            if isinstance(category, Functor) and is_marker(category):
                goes_with_verbs = is_particle & (target(category) == S)
                directions = np.where(goes_with_verbs, self.directions.verbs, self.directions.markers)
                table[:, column] = prices * np.maximum(0, -directions if category.slash == FORWARD else directions)
        return table

    def _role_potential(self, word_class: str, form: str, symbol: Symbol) -> float:
        if not _suits(word_class, symbol, self.content_heads):
            return -inf
        price = self.prices.misfit * _form_mismatch(word_class, form, symbol.role)
        if word_class == "PRON" and symbol.place is not Place.WHOLE:
            price += self.prices.misfit
        return -self.strengths.preferences * price

    def _rule_potential(self, rule: RoleRule) -> float:
        if rule.primary is None:
            return 0.0
        for_role = self._role_price(rule)
        for_side = self._side_price(rule.dependent.role, rule.head_is_left)
        return -self.strengths.preferences * for_role - self.strengths.harmony * for_side

    def _role_price(self, rule: RoleRule) -> float:
        prices = self.prices
        dependent = rule.dependent
        if dependent.role in (Role.SUBJECT, Role.OBJECT):
            # A bare verb phrase before another verb is far more often a modifier.
            for_verb_phrase = prices.verb_phrase_argument + prices.misfit * (not rule.head_is_left)
            by_category = {N: 0.0, VERB_PHRASE: for_verb_phrase}
            return prices.argument + by_category.get(dependent.category, prices.clause_on_clause)
        if dependent.role is Role.WORD:  # on a verb phrase it should have CCGbank's category, and not compose
            return prices.misfit * (shape(dependent.category) == "S|S" and awaits_subject(rule.parent.source))
        return {
            Role.NOUN_ON_NOUN: prices.noun_on_noun,
            Role.NOUN_ON_CLAUSE: prices.noun_on_clause,
            Role.CLAUSE_ON_NOUN: prices.clause_on_noun,
            Role.CLAUSE_ON_CLAUSE: prices.clause_on_clause,
            Role.LOOSE_CLAUSE: prices.clause_on_clause,
        }.get(dependent.role, 0.0)

    def _side_price(self, role: Role, head_is_first: bool) -> float:
        if role in (Role.WORD, Role.DETERMINER, Role.MARKER):  # these pay by their word class, at the leaf
            return 0.0
        prices = self.prices
        directions = self.directions
        against_verbs = _against(directions.verbs, head_is_first)
        own = {
            Role.SUBJECT: prices.second_choice * head_is_first,
            Role.OBJECT: prices.wrong_side * against_verbs,
            Role.NOUN_ON_NOUN: prices.wrong_side * _against(directions.nouns, head_is_first),
            Role.CLAUSE_ON_CLAUSE: prices.wrong_side * against_verbs,
            # Where every head comes last, a relative clause needs no marker, and so is common.
            Role.CLAUSE_ON_NOUN: prices.wrong_side * against_verbs - directions.rigidity * (not head_is_first),
        }.get(role, 0.0)
        is_late_dependent = head_is_first and role is not Role.MARKED
        return own + prices.wrong_side * directions.rigidity * is_late_dependent


def _suits(word_class: str, symbol: Symbol, content_heads: bool) -> bool:
    """Whether a word of this class may be a leaf with this symbol. N|N and S|S have a role for each kind of word."""
    category = symbol.category
    if category in ON_VERB_PHRASE:
        return (symbol.role is not Role.WORD) == _heads_as_verb(word_class, content_heads)
    if not isinstance(category, Functor) or not is_modifier(category) or category.argument not in (N, S):
        return True
    if word_class in _NOUNS:
        return SOURCES.get(symbol.role) == N
    if word_class == "VERB":
        return SOURCES.get(symbol.role) == S
    return symbol.role is (Role.DETERMINER if word_class == "DET" and category.argument == N else Role.WORD)


def _form_mismatch(word_class: str, form: str, role: Role) -> float:
    """From -1 (a word of this form is made for the role) to 1 (it is not). `corpus/morphology.py` names the forms."""
    if not form or form == "Rel":
        return 0.0
    if word_class == "VERB":
        return (0.5 if form == "Fin" else -0.5) * (role in _DEPENDENT_CLAUSES)
    if word_class not in _NOUNS or form in UNMARKED_CASES:
        return 0.0
    if form in CORE_CASES:
        return role in (Role.NOUN_ON_NOUN, Role.ROOT)
    if form in POSSESSIVE_FORMS:
        return (role in (*_ARGUMENT_ROLES, Role.NOUN_ON_CLAUSE)) - (role is Role.NOUN_ON_NOUN)
    return (role in _ARGUMENT_ROLES) - (role is Role.NOUN_ON_CLAUSE)
