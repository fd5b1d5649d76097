# @package _global_
defaults:
  - override /model: labeller

data:
  batch_size: 6
  # The learning rate decays to zero on a schedule, so no validation set is needed.
  validation: 0

trainer:
  max_epochs: 16
