_target_: kineseg.segmenters.RepetitionSegmenter
# Where the sides take turns: pair counts left and right as one repetition, each as two.
alternation: pair
# Cycles that are usually less alike than this, of 1, are no repetitions.
min_likeness: 0.58
# Where nothing repeats, measure one clear movement away from rest.
single: false
# The joint angles or channels to measure, such as [knee,left_hip]; null is all of them.
measure: null
