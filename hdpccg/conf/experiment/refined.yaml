# @package _global_
# A network that learns from the default inducer, from prose and from any trees. See docs/refined.md.
defaults:
  - universal
  - override /family: refined

training:
  max_iterations: 1000000
  checkpoint_seconds: 30
