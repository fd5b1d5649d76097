defaults:
  - training
  - _self_
  - data: folder
  - model: bp
  - trainer: default
  - logger: csv
  - callbacks: early_stopping
  - experiment: null

# Go on from last.ckpt in the output folder.
resume: false
