"""Packed forests as flat arrays: a compiled builder, and inference as tensor operations.

A treebank grammar has hundreds of categories, of which each word keeps a few, so a dense chart would be nearly empty.
A forest (a hypergraph) stores only what is left after pruning. The engine knows no model: `builder.py` makes a forest
under a plain PCFG, a model gives each edge a score, and `inference.py` sums or maximises over derivations.
"""
