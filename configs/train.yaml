defaults:
  - _self_
  - data: folder
  - model: bp
  - trainer: default
  - logger: csv
  - experiment: null

output: out
seed: 0
# Stop after this many epochs without a lower loss.
patience: 15
# Go on from last.ckpt in the output folder.
resume: false
