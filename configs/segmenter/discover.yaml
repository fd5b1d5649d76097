defaults:
  - moves
  - _self_

_target_: kineseg.segmenters.DiscoverSegmenter
# The number of kinds of action (clusters), if you know it.
kinds: null
# The kinds.ckpt of an earlier run, to apply instead of fitting a model to these recordings.
checkpoint: null
# Names for the kinds' letters, such as {A:sit,B:walk}.
names: null
