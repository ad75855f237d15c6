# @package _global_
# Word ordering by learning-guided search (Zhang and Clark 2015), with dependencies or a CCG.
defaults:
  - override /family: ordering
  - override /data: treebank

# Longer sentences cost more to train on than they teach. Any length can be ordered.
data:
  max_length: 60

# The paper has no guesses.
model:
  guesses: true

search:
  trust: 3.5

# With the guide, more bags than these teach next to nothing, and they are most of the time.
training:
  bag_words: 30000
