_target_: kineseg.segmenters.PCAGMMSegmenter
clusters: 3
variance: 0.9
rate: 30
# Seconds. Shorter runs are merged into their neighbours, so each phase of a quick repetition must
# last longer than this.
min_duration: 0.2
