_target_: kineseg.segmenters.HACASegmenter
# The number of clusters at the first level.
phases: 4
# Seconds in a typical repetition; null takes it from the strongest frequency.
period: null
