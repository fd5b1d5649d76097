_target_: kineseg.segmenters.RepetitionSegmenter
# Where the sides alternate: pair counts left and right as one repetition, each as two.
alternation: pair
# The minimum typical similarity, out of 1, for cycles to count as repetitions.
min_likeness: 0.58
# Where nothing repeats, measure one clear movement away from rest.
single: false
# The joint angles or channels to measure, such as [knee,left_hip]; null is all of them.
measure: null
