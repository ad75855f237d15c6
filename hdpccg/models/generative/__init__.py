"""The generative CCG models of Hockenmaier and Steedman (2002).

`declarations.py` states each of the twelve models as a product of distributions, and is the place to start. `events.py`
reads their variables off a forest, `estimates.py` and `lexicon.py` smooth the counts, and `model.py` joins these up.
"""
