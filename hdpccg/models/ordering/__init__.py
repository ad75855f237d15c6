"""Word ordering by learning-guided search (Zhang and Clark 2015).

Ordering is parsing in which any two phrases that share no word may be neighbours. That is too much to search in full,
so a best-first search builds phrases from an agenda, and the model is trained on that very search: whenever it takes up
a wrong phrase before a right one, the weights are updated.

`problems.py` turns a bag into arrays (`tables.py`). `search.py` is the search, for decoding and training alike, with
`agenda.py`, `edges.py` and `updates.py` as its parts. `guide.py` adds n-gram evidence, and `joining.py` finishes a
sentence when the budget runs out. As in the paper, an *edge* here is a phrase with its derivation.
"""
