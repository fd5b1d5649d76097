_target_: kineseg.segmenters.MoveSegmenter
# The shortest move or hold, in seconds.
min_duration: 0.5
# Above 1 gives more segments, and below 1 fewer.
detail: 1.0
