"""Turns a projective dependency tree with UD's relations into a CCG derivation that has the same heads.

A word's *spine* is the path from its whole phrase down to its leaf. Each node on it adds one dependent.

1. `attachment.py` says what each dependent is to its head, and puts the dependents of both sides into one order.
2. `spines.py` walks down each spine. A node's category and its dependent's job leave one choice for the children, so
   every tree has a derivation, and no search is needed.
"""
