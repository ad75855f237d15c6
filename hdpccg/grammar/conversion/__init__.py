"""Turns a dependency tree with UD's relations into a CCG derivation that has the same heads.

A word's *spine* is the path from its whole phrase down to its leaf. Each node on it adds one dependent.

1. `attachment.py` says what each dependent is to its head, and puts the dependents of both sides into one order.
2. `phrases.py` says what a word and its dependents are by nature: a noun phrase, or a clause with some feature.
3. `rules.py` splits a node, with the arithmetic of `slashes.py`. Its category and its dependent's job leave one choice
   for the children, so every tree has a derivation, and no search is needed.
4. `spines.py` walks down each spine with those rules.

No rule names a language or a word. docs/conversion.md has examples.
"""
