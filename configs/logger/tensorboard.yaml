_target_: lightning.pytorch.loggers.TensorBoardLogger
# The subfolder of the output folder.
name: logs
default_hp_metric: false
