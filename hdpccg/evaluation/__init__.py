"""Scores parses against gold trees."""
