_target_: kineseg.segmenters.ExampleSegmenter
# A folder of recordings with a .labels.csv each, or one such recording.
templates: null
# Motion farther than this from every example stays unlabelled: 0 is the same, 1.4 unrelated.
tolerance: 1.1
# The examples' unlabelled time is a class of its own, or else ignore.
unlabelled: class
# The examples' frame rate, in place of their files' own.
template_fps: null
