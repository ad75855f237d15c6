import pytest
from enumeration import build
from hypothesis import given
from hypothesis import strategies as st

from hdpccg import Derivation, InputError, compile_grammar
from hdpccg.grammar.categories import Atom, Conjunct, Functor, parse_category
from hdpccg.grammar.combinators import combine
from hdpccg.grammar.dependencies import dependency_heads
from hdpccg.grammar.derivations import glue

categories = st.recursive(
    st.sampled_from(["S", "N", "S[dcl]", "conj"]).map(Atom),
    lambda inner: st.builds(Functor, inner, st.sampled_from("/\\"), inner),
    max_leaves=6,
)


@given(categories | categories.map(Conjunct))
def test_a_category_reads_back(category):
    assert parse_category(str(category)) == category


@pytest.mark.parametrize("text", ["", "S/", "(S/N", "S/N)", "S N", "/N", "S[", "(" * 5000])
def test_a_malformed_category_is_refused(text):
    with pytest.raises(InputError, match="is not a category"):
        parse_category(text)


@pytest.mark.parametrize(
    ("pair", "modifiers", "unrestricted"),
    [
        (r"S/N N", "S > left", "S > left"),
        (r"N/N N", "N > right", "N > right"),
        (r"N S\N", "S < right", "S < right"),
        (r"S S\S", "S < left", "S < left"),
        (r"S/S S/N", "S/N >B right", "S/N >B right"),
        (r"S/N S\S", "S/N <Bx left", "S/N <Bx left"),
        (r"S\N S\S", r"S\N <B left", r"S\N <B left"),
        (r"S/S S/S", "", "S/S >B right"),
        (r"S/N N/N", "", "S/N >B left"),
        (r"conj N", "N[conj] conj right", "N[conj] conj right"),
        (r"conj N[conj]", "N[conj] conj right", "N[conj] conj right"),
        (r"N N[conj]", "N & left", "N & left"),
        (r"S N[conj]", "", ""),
        (r"conj conj", "", ""),
    ],
)
def test_combinators_and_their_heads(pair, modifiers, unrestricted):
    for composition, expected in (("modifiers", modifiers), ("unrestricted", unrestricted)):
        rules = combine(*map(parse_category, pair.split()), composition)
        assert (
            "".join(f"{r.parent} {r.combinator.value} {'left' if r.head_is_left else 'right'}" for r in rules)
            == expected
        )


@pytest.mark.parametrize(
    ("scheme", "heads"),
    [
        ("conjunction", [2, 4, 2, 0]),
        ("first", [4, 1, 1, 0]),
        ("chain", [4, 1, 2, 0]),
        ("ud", [4, 3, 1, 0]),
        ("last", [3, 3, 4, 0]),
    ],
)
def test_the_five_coordination_schemes(scheme, heads):
    assert dependency_heads(build((("N", ("conj", "N")), r"S\N")), scheme) == heads


def test_deep_trees_need_no_recursion():
    tree = glue([Derivation(Atom("N"))] * 5000, head=2)
    assert dependency_heads(tree, "ud") == [3, 3, 0] + [3] * 4997
    assert tree == glue(tree.leaves(), head=2) != glue(tree.leaves(), head=3)
    assert str(tree).count("{") == 9999


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"categories": []}, "empty"),
        ({"categories": "S N"}, "not one string"),
        ({"categories": ["S", "S"]}, "twice"),
        ({"categories": ["N", "N/N"]}, "none of the roots"),
        ({"categories": ["S"], "composition": "all"}, "modifiers, unrestricted"),
    ],
)
def test_compiling_explains_mistakes(arguments, message):
    with pytest.raises(InputError, match=message):
        compile_grammar(**arguments)
