_target_: kineseg.segmenters.MoveSegmenter
# The typical length of a move, in seconds; null finds it for each recording.
duration: null
# The shortest move, in seconds; null is a sixth of the typical length.
min_duration: null
# Above 1 gives more segments, and below 1 fewer.
detail: 1.0
