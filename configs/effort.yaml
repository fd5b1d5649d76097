defaults:
  - reading
  - _self_

# A model.ckpt from `kineseg train experiment=effort`, in place of the bundled, synthetic one.
checkpoint: null
# An earlier result or label table, or a folder of them, whose segments are to be rated.
result: null
