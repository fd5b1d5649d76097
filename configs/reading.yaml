# What every command that reads recordings has.

# The folder for results.
output: out
# auto, cpu, cuda, cuda:1, mps...
device: auto
# The frame rate, in place of the files' own.
fps: null
# The frame rate of only those files that state none.
default_fps: null
# The order of joints that have no names, such as kinect_v2, mediapipe or coco.
layout: null
# Who to read, by name or number, in a file of several people.
person: null
# Which animation, sheet or variable to read, by name or number, in a file of several.
part: null
# The .asf file for .amc files, if it is not beside them.
skeleton: null
# Joints for landmarks that are not found, such as +landmarks.left_knee=Bone12.
landmarks: {}
