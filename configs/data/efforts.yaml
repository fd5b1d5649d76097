_target_: kineseg.data.efforts.EffortDataModule
# A folder with an efforts.csv.
root: ???
# Performers to keep out of training, for scoring.
hold_out: []
# The model cross-validates its choices over all the training performers, so needs none set aside.
validation: 0
batch_size: 32
seed: ${seed}
fps: null
default_fps: null
layout: null
person: null
part: null
skeleton: null
landmarks: {}
