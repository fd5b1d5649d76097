defaults:
  - auto
  - _self_

_target_: kineseg.segmenters.FullSegmenter
# pair or each, as for repetitions.
alternation: pair
# A model.ckpt from `kineseg train experiment=effort`, in place of the bundled, synthetic one.
checkpoint: null
