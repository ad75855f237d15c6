# @package _global_
# HDP-CCG as Bisk and Hockenmaier (2013) ran it.
grammar:
  composition: modifiers
model:
  estimator: hdp
  alpha_power: 1.5
  weights: normalized
training:
  tolerance: 1e-4
