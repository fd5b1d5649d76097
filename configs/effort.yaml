defaults:
  - reading
  - _self_

# A model.ckpt from `kineseg train experiment=effort`, in place of the bundled, synthetic one.
checkpoint: null
# An earlier result or label table, or a folder of them, whose segments are to be rated.
result: null
# Rate the segments of any corrections that were saved from the page or made in an earlier output.
corrections: true
# The tier to read from ELAN files that have several.
tier: null
