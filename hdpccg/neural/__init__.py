"""The parts that neural families share.

1. `attributes.py` turns each token into a row of integers, and `word_vectors.py` learns vectors from untagged text.
2. `batches.py` pads sentences of similar length into minibatches.
3. `encoder.py` gives each token a vector that knows its sentence, and `dependency_scorer.py` scores arcs with those.
4. `optimiser.py` takes the gradient steps, in one process or many, and can be saved between any two.
"""
