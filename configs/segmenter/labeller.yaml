_target_: kineseg.segmenters.LabellerSegmenter
# A model.ckpt from `kineseg train experiment=labeller`.
checkpoint: null
# Above 1 trusts the network more, and the labels' usual order and durations less.
detail: 1.0
