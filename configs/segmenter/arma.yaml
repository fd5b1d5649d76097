_target_: kineseg.segmenters.ARMASegmenter
rate: 10
p: 2
q: 0
# The log-likelihood that a cut must gain, per channel. Lower gives more segments.
penalty: 1.25
noise: 0.01
min_duration: 1.5
