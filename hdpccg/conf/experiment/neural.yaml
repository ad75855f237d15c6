# @package _global_
# A network that learns from a UD, CCG or HPSG treebank, and reads prose. See docs/neural.md.
defaults:
  - override /family: neural
  - override /data: treebank

search:
  beta: 0.01
  width: 10.0
  items: 16
  edges_per_word: 100
  attempts: 3
