_target_: lightning.Trainer
accelerator: auto
devices: 1
max_epochs: 100
enable_progress_bar: true
enable_model_summary: false
