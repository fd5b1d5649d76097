_target_: kineseg.segmenters.ARMASegmenter
rate: 10
p: 2
q: 0
# What a cut must gain. Lower cuts finer.
penalty: 1.25
noise: 0.01
min_duration: 1.5
