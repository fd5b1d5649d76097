defaults:
  - segment
  - _self_
  - override segmenter: full

output: kineseg-demo
html: true
# In place of the demo, write the synthetic recordings that the manual's guides use.
samples: false
# What the synthetic performer does: actions and seconds.
script:
  - [walk, 6]
  - [jumping_jack, 5.5]
  - [walk, 5]
  - [squat, 6.5]
  - [punch, 5.5]
  - [run, 5]
  - [jumping_jack, 4.5]
