early_stopping:
  _target_: lightning.pytorch.callbacks.EarlyStopping
  # Null is the score that the run monitors, in its better direction.
  monitor: null
  patience: ${patience}
