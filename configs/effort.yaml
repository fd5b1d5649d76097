defaults:
  - reading
  - _self_

# A model.ckpt from `kineseg train experiment=effort`, in place of the bundled one.
checkpoint: null
# The factors to rate: all, or a list. null is all that your checkpoint was trained on, or those
# that the bundled model gets right on real people.
factors: null
# An earlier result or label table, or a folder of them, whose segments are to be rated.
result: null
# Rate only this span of each recording, in seconds.
start: null
end: null
# Draw each recording's Effort over time, and write its curves: true, false, or auto for up to 20.
plot: auto
# Rate the segments of any corrections that were saved from the page or made in an earlier output.
corrections: true
# The tier to read from ELAN files that have several.
tier: null
