_target_: kineseg.segmenters.PCAGMMSegmenter
clusters: 3
variance: 0.9
rate: 30
# Seconds. Shorter runs go to their neighbours; each phase of a quick repetition must outlast this.
min_duration: 0.2
