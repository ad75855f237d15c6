"""Log-linear models on feature forests (Miyao and Tsujii 2005), for CCG, HPSG and LFG.

    p(derivation | sentence) = exp(weights . features(derivation)) / Z(sentence)

Z sums over exponentially many derivations. But every feature looks at one edge of the forest, so inside and outside
give Z and the expected features without unpacking it. `candidates.py` makes the forests; `templates.py`, `atoms.py` and
`features.py` give each edge its features; `objective.py` and `learner.py` find the weights.
"""
