_target_: kineseg.data.efforts.SyntheticEffortDataModule
performers: 8
fps: 30
# Such as [performer0].
hold_out: []
validation: 0
batch_size: 32
seed: ${seed}
