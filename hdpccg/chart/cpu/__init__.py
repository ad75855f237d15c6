"""The `numba` back end: SIMD lanes are sentences, and threads take blocks of them."""
