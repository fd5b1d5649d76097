_target_: kineseg.segmenters.LabellerSegmenter
# A model.ckpt from `kineseg train experiment=labeller`.
checkpoint: null
# Above 1 weights the network more, and the priors on label order and duration less.
detail: 1.0
