_target_: kineseg.segmenters.ExampleSegmenter
# A folder of recordings with a .labels.csv each, or one such recording.
templates: null
# Motion farther than this from every example stays unlabelled: 0 is the same, 1.4 unrelated.
tolerance: 1.1
# class makes the examples' unlabelled time a background class; ignore leaves it out.
unlabelled: class
# The examples' frame rate, overriding the one in their files.
template_fps: null
