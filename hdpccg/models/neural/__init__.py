"""`experiment=neural`: a network scores categories, heads and labels, and the forest engine finds the best derivation.

1. `data.py` reads the treebank, and `targets.py` numbers what the network is to predict.
2. `network.py` is the network, and `learner.py` trains it. Each word's choices are learned apart from the others'.
3. `search.py` puts its scores into a forest, and `decoding.py` reads the parses off that.
"""
