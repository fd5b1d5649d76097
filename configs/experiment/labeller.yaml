# @package _global_
defaults:
  - override /model: labeller

data:
  batch_size: 6
  # The learning rate decays to nothing on a schedule, so no take is spent on early stopping.
  validation: 0

trainer:
  max_epochs: 16
