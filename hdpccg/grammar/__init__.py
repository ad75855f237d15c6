"""Categories, combinators, derivations and dependencies, in plain Python. docs/primer.md explains the terms.

categories.py, derivations.py     the data
combinators.py                    the rules of an induced grammar, whose categories match exactly
dependencies.py, punctuation.py   what is done with an induced derivation
unification.py                    the rules of a treebank, whose categories have features
indices.py, predicates.py         CCGbank's predicate-argument dependencies
reconstruction.py                 a derivation from lexical categories alone
fstructures.py                    LFG's equations
"""
