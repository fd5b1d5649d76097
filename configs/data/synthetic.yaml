_target_: kineseg.data.modules.SyntheticDataModule
performers: 8
takes: 3
actions: 6
fps: 30
# Such as [performer0].
hold_out: []
validation: 0.2
batch_size: 256
seed: ${seed}
