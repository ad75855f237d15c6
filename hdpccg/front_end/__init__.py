"""What lets a model read prose: it finds sentences and tokens, and tags them, as the training text did."""
