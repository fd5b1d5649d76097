# @package _global_
# The Laban paper's own classifier: the right arm, and its Table 4's features.
defaults:
  - effort
  - _self_

model:
  markers: right_arm
  extended: false
  scalars: [average, maximum, minimum, sum]
  inputs: [12, 25, 50, 75, 100, 200, 400, 1200]
  sharing: 0
