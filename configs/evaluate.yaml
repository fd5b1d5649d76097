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
# Score each take or performer with what is learned from the others: templates, or a model.
cross_validate: false
# Deal the takes or performers into this many folds; null leaves out one at a time.
folds: null
seed: 0
patience: 15
# Named lists of overrides, each run and compared.
runs: {}
