_target_: kineseg.segmenters.BPSegmenter
# A model.ckpt from `kineseg train experiment=bp`.
checkpoint: null
smoothing: 1.0
min_duration: 1.0
