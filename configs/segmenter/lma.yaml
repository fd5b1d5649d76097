_target_: kineseg.segmenters.LMASegmenter
# A model.ckpt from `kineseg train experiment=effort`, in place of the bundled one.
checkpoint: null
# The factors to rate: all, or a list. null is all that your checkpoint was trained on, or those
# that the bundled model gets right on real people.
factors: null
# The spans to score, in seconds.
shortest: 0.667
longest: 3.333
# extrema or thresholds
peaks: extrema
# The minimum peak height, as a fraction of the histogram's mean. Lower gives more segments.
peak_size: 0.4
