_target_: lightning.pytorch.loggers.CSVLogger
# The subfolder of the output folder.
name: logs
