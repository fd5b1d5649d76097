_target_: kineseg.data.modules.FolderDataModule
# A folder of recordings, with a .labels.csv each.
root: ???
# What is never on both sides of a split: a take or a performer.
split: take
# Finds the performer in a path under root: the first folder, or else all before the last "_".
performer: '^([^/]+)/|^(.+)_'
# Takes or performers to keep out of training, for scoring.
hold_out: []
# The share of the others that picks the best epoch.
validation: 0.2
batch_size: 256
seed: ${seed}
# This and the rest are as for kineseg segment.
fps: null
default_fps: null
layout: null
person: null
part: null
skeleton: null
landmarks: {}
