"""Reading, writing, packing and batching tagged text."""
