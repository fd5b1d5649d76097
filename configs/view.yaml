defaults:
  - segment
  - _self_
  - override segmenter: full

plot: false
html: true
# An earlier result or label table, or a folder of them, to use in place of segmenting.
result: null
