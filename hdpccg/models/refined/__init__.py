"""`experiment=refined`: a network that learns from the inducer's parses, from prose, and from any trees.

The inducer is the *teacher*. Its mistakes are partly noise, which a network that must explain all its parses at once
averages out. `stages.py` lays out the training, and `parsing.py` lets teacher and network decide together.

The network scores arcs and labels. The chart finds the best projective tree, and `grammar/conversion` gives that tree
its derivation. So any tree has one, and the user's trees can overrule whatever the inducer's grammar believes.
"""
