_target_: kineseg.segmenters.PCASegmenter
rate: 20
smoothing: 1.0
threshold: 0.2
