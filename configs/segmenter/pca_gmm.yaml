_target_: kineseg.segmenters.PCAGMMSegmenter
clusters: 3
variance: 0.9
rate: 30
min_duration: 0.5
