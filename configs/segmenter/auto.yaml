_target_: kineseg.segmenters.AutoSegmenter
# The number of segments, if you know it.
count: null
# The shortest segment, in seconds.
min_duration: 1.0
# Above 1 gives more segments, and below 1 fewer.
detail: 1.0
