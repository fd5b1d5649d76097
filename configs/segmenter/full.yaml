defaults:
  - auto
  - _self_

_target_: kineseg.segmenters.FullSegmenter
# pair or each, as for repetitions.
alternation: pair
# The joint angles or channels to measure, as for repetitions.
measure: null
# Make the time between sets one segment, labelled rest.
rests: true
# A model.ckpt from `kineseg train experiment=effort`, in place of the bundled one.
checkpoint: null
# The Effort factors to rate, as for lma.
factors: null
