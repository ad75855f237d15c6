"""The `triton` back end: fused CUDA kernels in which threads are sentences."""
