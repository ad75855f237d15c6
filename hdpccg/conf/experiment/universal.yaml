# @package _global_
# Our best inducer, the same for every language. docs/accuracy.md says what it knows beforehand.
grammar:
  lexicon: open
  ordered_roots: false
  heads: auto
model:
  words: function
  preferences: 1
  harmony: 1
  punctuation_penalty: 2
