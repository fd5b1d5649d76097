_target_: lightning.Trainer
accelerator: auto
devices: 1
# +trainer.KEY=VALUE passes any other argument of Lightning's Trainer.
max_epochs: 100
enable_progress_bar: true
enable_model_summary: false
