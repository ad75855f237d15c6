"""Categories, combinators, derivations and dependencies, in plain Python."""
