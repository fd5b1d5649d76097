defaults:
  - segment
  - _self_
  - override segmenter: full

plot: false
html: true
# An earlier result, label table or ELAN file, or a folder of them, to use in place of segmenting.
result: null
# Use the corrections that were saved from the page or the studio, or made in an earlier output.
corrections: true
# The tier to read from ELAN files that have several.
tier: null
