# @package _global_
defaults:
  - override /data: efforts
  - override /model: effort

trainer:
  max_epochs: 25
