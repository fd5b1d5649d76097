_target_: kineseg.data.modules.FolderDataModule
root: ???
# take or performer
split: take
# Finds the performer in a path under root: the first folder, or else all before the last "_".
performer: '^([^/]+)/|^(.+)_'
# Takes or performers to keep out of training, for scoring.
hold_out: []
validation: 0.2
batch_size: 256
seed: ${seed}
fps: null
layout: null
person: null
skeleton: null
landmarks: {}
