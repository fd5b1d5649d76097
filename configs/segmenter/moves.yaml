_target_: kineseg.segmenters.MoveSegmenter
# The shortest move or hold, in seconds.
min_duration: 0.5
# Above 1 cuts finer, below 1 coarser.
detail: 1.0
