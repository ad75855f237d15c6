"""Batched inference on a dense chart over a sparse list of rules: tensors in, tensors out.

An induced grammar is small (about 75 categories and 140 rules), so every span keeps a score for every category, and
CKY becomes arithmetic on whole arrays. Start with `distribution.py` for the interface and `torch_backend.py` for the
algorithm. `cpu/` and `gpu/` compute the same things faster, and `engine.py` picks among them.
"""
