_target_: kineseg.segmenters.KMeansSegmenter
clusters: 5
rate: 20
window: 2.0
min_duration: 1.0
