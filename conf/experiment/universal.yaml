# @package _global_
# Our best inducer.
defaults:
  - paper
