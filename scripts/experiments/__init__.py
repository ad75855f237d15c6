"""The experiments behind the accuracy figures of the supervised models. Each module has TABLES."""
