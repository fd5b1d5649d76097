_target_: kineseg.segmenters.AutoSegmenter
# The number of segments, if you know it.
count: null
# The shortest segment, in seconds.
min_duration: 1.0
# Above 1 cuts finer, below 1 coarser.
detail: 1.0
