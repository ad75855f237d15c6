"""What a word and some of its dependents are by nature, whatever their head wants them to be.

The dependents are always given outermost first. A clause has CCGbank's features:

    dcl  finite            b    bare or imperative     to   marked infinitive     em   with a subordinator
    ng   present participle, gerund or converb         pt   past participle       pss  passive     adj  with no verb
    q    inverted question     wq   question with an operator      qem  such a question as an argument
"""

from __future__ import annotations

from collections.abc import Sequence

from hdpccg.grammar.categories import FORWARD, Category
from hdpccg.grammar.conversion.attachment import NOMINAL, VERBAL, DependencyTree, Job
from hdpccg.grammar.conversion.slashes import NP, PP, clause, functor

_FINITE = ("dcl", "q", "wq", "qem")
_OBJECTS = ("obj", "iobj", "dobj")


def own_category(tree: DependencyTree, word: int, dependents: Sequence[int]) -> Category | None:
    """A clause, a noun phrase, or None for a word that is a modifier by nature."""
    if tree.is_clause(word, dependents):
        return clause_category(tree, word, dependents)
    return NP if tree.words[word].word_class in NOMINAL or tree.has(dependents, Job.DETERMINER) else None


def clause_category(tree: DependencyTree, word: int, dependents: Sequence[int]) -> Category:
    """A finite clause with no subject is a sentence all the same, and any other is a verb phrase."""
    has_subject = tree.has(dependents, Job.SUBJECT, Job.OPERATOR)
    unmarked = [each for each in dependents if tree.jobs[each] is not Job.MARKER]
    is_finite = clause_feature(tree, word, unmarked) in _FINITE and tree.words[word].main_relation != "xcomp"
    return clause(clause_feature(tree, word, dependents), lacks_subject=not (has_subject or is_finite))


def clause_feature(tree: DependencyTree, word: int, dependents: Sequence[int]) -> str:
    """That of the outermost operator, marker or auxiliary, or else the word's own."""
    feature = _form(tree, word, word)
    subject = None
    for dependent in reversed(dependents):
        job = tree.jobs[dependent]
        if job is Job.SUBJECT:
            subject = dependent
        elif job in (Job.AUXILIARY, Job.COPULA):
            is_inverted = subject is not None and dependent < subject < word
            feature = "q" if is_inverted and _is_asked(tree, word) else _form(tree, dependent, word)
        elif job is Job.MARKER:
            feature = "to" if feature == "b" and subject is None else "em"
        elif job is Job.OPERATOR:
            feature = "wq" if word == tree.root else "qem"
    return feature


def argument_category(tree: DependencyTree, word: int) -> Category:
    """What the word's head asks for."""
    dependents = tree.outermost_first(word)
    if tree.is_clause(word, dependents):
        return clause_category(tree, word, dependents)
    about = tree.words[word]
    if about.main_relation == "xcomp" and about.word_class == "ADJ" and not tree.has(dependents, Job.DETERMINER):
        return clause("adj", lacks_subject=True)
    return PP if about.main_relation in ("obl", "xcomp") and tree.has(dependents, Job.MARKER) else NP


def predicate_category(tree: DependencyTree, word: int, dependents: Sequence[int]) -> Category:
    """What a copula asks for."""
    if tree.has(dependents, Job.MARKER):
        return PP
    is_nominal = own_category(tree, word, dependents) is not None or tree.words[word].word_class in ("NUM", "DET")
    return NP if is_nominal else clause("adj", lacks_subject=True)


def rest_of_clause(
    tree: DependencyTree, word: int, operator: int, dependents: Sequence[int]
) -> tuple[Category, int | None]:
    r"""What an operator asks for: S\NP for a subject, S/NP for an object, and otherwise S.

    For S/NP, it also returns the word that lacks the object, which may be further down.
    """
    relation = tree.words[operator].main_relation
    feature = clause_feature(tree, word, dependents)
    has_subject = tree.has(dependents, Job.SUBJECT)
    if relation.startswith("nsubj") and not has_subject:
        return clause(feature, lacks_subject=True), None
    rest = clause_category(tree, word, dependents)
    if relation not in _OBJECTS:
        return rest, None
    if _is_verb_final(tree, word, dependents):
        return clause(feature, lacks_subject=True), None
    return functor(rest, FORWARD, NP), tree.own_heads[operator]


def lacks_its_object(tree: DependencyTree, word: int, dependents: Sequence[int]) -> bool:
    """Whether it is a relative clause with no pronoun, as in "the book I read". Basic UD trees do not show the gap."""
    about = tree.words[word]
    follows_its_noun = about.relation == "acl:relcl" and tree.own_heads[word] < word
    if not follows_its_noun or about.word_class != "VERB" or about.has("Voice", "Pass"):
        return False
    return tree.has(dependents, Job.SUBJECT) and not tree.has(dependents, Job.COMPLEMENT, Job.OPERATOR, Job.MARKER)


def _form(tree: DependencyTree, verb: int, predicate: int) -> str:
    """The feature of a clause's main word, or of one of its auxiliaries."""
    about = tree.words[verb]
    if verb == predicate and about.word_class not in VERBAL:
        return "adj"
    auxiliaries = [each for each in tree.dependents[predicate] if tree.jobs[each] is Job.AUXILIARY and each != verb]
    if about.has("Mood", "Imp") or about.has("VerbForm", "Inf", "Sup"):
        return "b"
    if about.has("VerbForm", "Part") and not about.has("Tense", "Pres"):
        is_passive = about.has("Voice", "Pass") or any("pass" in tree.words[each].relation for each in auxiliaries)
        return "pss" if verb == predicate and (is_passive or not auxiliaries) else "pt"
    if about.has("VerbForm", "Part", "Ger", "Conv", "Vnoun"):
        return "ng"
    is_unmarked = not about.has("VerbForm", "Fin") and "Mood=" not in about.features
    return "b" if is_unmarked and verb == predicate and (auxiliaries or about.main_relation == "xcomp") else "dcl"


def _is_asked(tree: DependencyTree, word: int) -> bool:
    return tree.has(tree.dependents[word], Job.OPERATOR) or any(each.form in "?？؟" for each in tree.words[word:])


def _is_verb_final(tree: DependencyTree, word: int, dependents: Sequence[int]) -> bool:
    """Whether an object would stand before this verb, as far as its own clause shows."""
    has_auxiliary_after = tree.has((each for each in dependents if each > word), Job.AUXILIARY)
    return has_auxiliary_after or tree.has((each for each in dependents if each < word), Job.COMPLEMENT)
