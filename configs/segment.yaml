defaults:
  - _self_
  - segmenter: auto

# The folder for results.
output: out
# auto, cpu, cuda, cuda:1, mps...
device: auto
# Draw a timeline PNG for each recording.
plot: true
# The frame rate, in place of the files' own.
fps: null
# The .asf file for .amc files, if it is not beside them.
skeleton: null
# Joints for landmarks that are not found, such as +landmarks.left_knee=Bone12.
landmarks: {}
# Recordings are segmented together until, padded to one length, they fill this many seconds.
batch_seconds: 1800
