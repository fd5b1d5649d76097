_target_: kineseg.segmenters.AutoSegmenter
# The number of segments, if you know it.
count: null
# The typical length of a segment, in seconds; null finds it for each recording.
duration: null
# The shortest segment, in seconds; null is a sixth of the typical length.
min_duration: null
# Above 1 gives more segments, and below 1 fewer.
detail: 1.0
