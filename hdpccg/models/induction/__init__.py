"""HDP-CCG (Bisk and Hockenmaier 2013): a CCG learned from tagged text, with no trees.

1. `lexicon.py` and `initial_grammar.py` give each tag every category that it might have, and derive the rules.
2. `roles/` splits the categories by role and adds a fixed prior, unless the preset is `paper`. A grammar without roles
   may have the prior of `preferences.py` and `harmony.py` instead.
3. `learner.py` runs variational EM. Its E-step is `expectation.py`, and its M-step `m_step.py`, which joins
   `argument_model.py` and `word_model.py`.
4. `decoding.py` parses with the result. `heads.py` reads dependencies off the derivations, and `labels.py` names them.
"""
