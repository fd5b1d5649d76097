defaults:
  - _self_
  - segmenter: auto
  - data: folder
  - model: bp
  - trainer: default
  - logger: csv
  - experiment: null

output: out
device: auto
# Score each take or performer with a model trained on the others.
cross_validate: false
seed: 0
patience: 15
# Named lists of overrides, each run and compared.
runs: {}
