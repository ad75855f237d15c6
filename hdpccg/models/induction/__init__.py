"""HDP-CCG (Bisk and Hockenmaier 2013): a CCG learned from tagged text, with no trees.

1. `lexicon.py` and `initial_grammar.py` give each tag every category that it might have, and derive the rules.
2. `preferences.py` and `harmony.py` add a fixed prior over those categories, unless the preset is `paper`.
3. `learner.py` runs variational EM. Its E-step is `expectation.py`, and its M-step `m_step.py` and `argument_model.py`.
4. `decoding.py` parses with the result, and `heads.py` reads dependencies off the derivations.
"""
