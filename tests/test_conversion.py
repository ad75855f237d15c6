"""From dependency trees to derivations."""

import random

import pytest
from derivation_checker import assert_valid

from hdpccg.corpus.tagsets import WORD_CLASSES
from hdpccg.grammar.categories import parse_category
from hdpccg.grammar.combinators import Combinator
from hdpccg.grammar.conversion.attachment import DependencyTree
from hdpccg.grammar.conversion.spines import Spines
from hdpccg.grammar.derivations import Derivation

RELATIONS = "nsubj obj ccomp xcomp case mark aux cop parataxis conj conj cc cc punct punct nmod advmod".split()


def converted(heads, relations, classes):
    return Spines(DependencyTree(heads, relations, classes)).derivation([("w", each) for each in classes])


def random_heads(draw, words):
    heads = [0] * words
    pending = [(0, words, 0)]
    while pending:
        start, stop, parent = pending.pop()
        word = draw.randrange(start, stop)
        heads[word] = parent
        for first, end in (start, word), (word + 1, stop):
            while first < end:
                cut = draw.choice((first + 1, draw.randint(first + 1, end)))
                pending.append((first, cut, word + 1))
                first = cut
    return heads


def test_any_tree_has_a_valid_derivation_with_its_heads():
    draw = random.Random(0)
    for _ in range(3000):
        heads = random_heads(draw, draw.randint(1, 14))
        relations = draw.choices(draw.sample(RELATIONS, 5), k=len(heads))
        derivation = converted(heads, relations, draw.choices(WORD_CLASSES, k=len(heads)))
        assert_valid(derivation)
        for word, (found, head) in enumerate(zip(derivation.heads(), heads, strict=True)):
            moved_to_its_conjunct = relations[word] == "cc" and relations[found - 1] == "conj"
            assert found == head or (moved_to_its_conjunct and heads[found - 1] == head)


@pytest.mark.parametrize("relation", RELATIONS)
@pytest.mark.parametrize("word_class", ["ADJ", "ADP", "VERB"])
def test_a_deep_tree_keeps_its_categories_readable(relation, word_class):
    for heads in ([*range(2, 257), 0], list(range(256)), [0] + [1] * 255):
        for leaf in converted(heads, [relation] * 256, [word_class] * 256).leaves():
            assert parse_category(str(leaf.category)) == leaf.category


@pytest.mark.parametrize(
    ("tree", "categories"),
    [
        ("PRON/2/nsubj VERB/0/root DET/4/det NOUN/2/obj PUNCT/2/punct", r"N (S\N)/N N/N N punct"),
        ("NOUN/4/nsubj NOUN/4/obj ADP/2/case VERB/0/root AUX/4/aux", r"N N N\N (S\N)\N (S\N)\(S\N)"),
        ("VERB/0/root NOUN/1/nsubj NOUN/1/obj", "(S/N)/N N N"),
        ("PRON/4/nsubj AUX/4/cop DET/4/det NOUN/0/root", r"N (S\N)/N N/N N"),
        ("PRON/2/nsubj VERB/0/root PART/4/mark VERB/2/xcomp", r"N (S\N)/(S\N) (S\N)/(S\N) S\N"),
        ("NOUN/0/root ADP/3/case NOUN/1/nmod", r"N (N\N)/N N"),
        ("NOUN/0/root ADP/1/nmod NOUN/2/obj", r"N (N\N)/N N"),
        ("ADV/2/advmod ADJ/3/amod NOUN/0/root", "(N/N)/(N/N) N/N N"),
        ("PRON/2/nsubj VERB/0/root CCONJ/4/cc VERB/2/conj", r"N S\N conj S\N"),
        ("PRON/2/nsubj VERB/0/root CCONJ/5/cc PRON/5/nsubj VERB/2/conj", r"N S\N conj N S\N"),
        ("NOUN/0/root PUNCT/3/punct NOUN/1/conj CCONJ/1/cc NOUN/1/conj", "N conj N conj N"),
        ("NOUN/3/conj CCONJ/3/cc NOUN/0/root", "N conj N"),
        ("SCONJ/3/mark PRON/3/nsubj VERB/4/advcl VERB/0/root", r"(S/S)/S N S\N S"),
    ],
)
def test_constructions_get_the_usual_categories(tree, categories):
    classes, heads, relations = zip(*(word.split("/") for word in tree.split()), strict=True)
    derivation = converted(list(map(int, heads)), relations, classes)
    assert [str(leaf.category) for leaf in derivation.leaves()] == categories.split()


def test_the_checker_refuses_a_wrong_node():
    noun, verb = (Derivation(parse_category(name)) for name in ("N", "S/N"))
    assert_valid(Derivation(parse_category("S"), (verb, noun), Combinator(">")))
    with pytest.raises(AssertionError):
        assert_valid(Derivation(parse_category("S"), (noun, verb), Combinator("<")))
