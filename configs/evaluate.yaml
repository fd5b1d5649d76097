defaults:
  - training
  - _self_
  - segmenter: auto
  - data: folder
  - model: bp
  - trainer: default
  - logger: csv
  - callbacks: early_stopping
  - experiment: null

# Score each take or performer with what is learned from the others: templates, or a model.
cross_validate: false
# Deal the takes or performers into this many folds; null leaves out one at a time.
folds: null
# Named lists of overrides, each run and compared.
runs: {}
