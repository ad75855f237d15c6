"""The model families, one package each. `family.py` says what a family is, and `registry.py` lists them."""
