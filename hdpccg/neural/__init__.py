"""The parts that neural families share.

1. `text.py` keeps a text on disk, `attributes.py` turns each of its tokens into a row of integers, and
   `word_vectors.py` learns vectors from it.
2. `batches.py` pads sentences of similar length into minibatches.
3. `encoder.py` gives each token a vector that knows its sentence, and `dependency_scorer.py` scores arcs with those.
   `pretrained.py` gives further vectors from a transformer.
4. `optimiser.py` takes the gradient steps, in one process or many, and can be saved between any two.
"""
