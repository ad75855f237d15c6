# @package _global_
# The generative CCG models of Hockenmaier and Steedman (2002), which learn from a treebank.
defaults:
  - override /family: generative
  - override /data: treebank

# These two suit a small treebank. The paper has rare: 5, and smooths the lexicon only in section 7, from 100.
model:
  rare: 2
  smooth_from: 10
