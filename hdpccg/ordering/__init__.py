"""Word ordering by learning-guided search (Zhang and Clark 2015)."""
