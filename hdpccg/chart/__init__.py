"""Batched inference on a dense chart over a sparse rule list: tensors in, tensors out."""
