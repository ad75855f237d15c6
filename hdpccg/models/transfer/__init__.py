"""Cross-formalism transfer (Zhang, Barzilay and Globerson 2013): the log-linear model with latent CFG labels.

There are a few trees of the *target* formalism (CCG, HPSG or LFG), and many *coarse* Penn-style trees of other
sentences. Every span of a target derivation gets a hidden Penn-style label, which training sums out. Features that see
only those labels and the words are trained on both treebanks, and joint features tie the labels to the target's rules.
"""
