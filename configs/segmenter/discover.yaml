defaults:
  - moves
  - _self_

_target_: kineseg.segmenters.DiscoverSegmenter
# The number of kinds of action, if you know it.
kinds: null
# The kinds.ckpt of an earlier run, to apply in place of learning from these recordings.
checkpoint: null
# Names for the kinds' letters, such as {A:sit,B:walk}.
names: null
