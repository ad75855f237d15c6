# @package _global_
# Our best inducer, the same for every language. docs/accuracy.md says what it knows beforehand.
data:
  max_length: 25
grammar:
  lexicon: open
  ordered_roots: false
  second_order: true
  heads: auto
  roles: true
model:
  words: all
  features: true
  ending_length: 2
  word_concentration: 30
  preferences: 1
  harmony: 1
  punctuation_penalty: 2.5
training:
  tolerance: 1e-3
