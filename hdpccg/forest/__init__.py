"""Packed forests as flat edge arrays: a compiled builder, and inference as tensor operations."""
