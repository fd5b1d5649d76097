defaults:
  - _self_
  - segmenter: svd

device: cpu
# Rows per second; null is the templates' rate.
fps: null
# The order of the joints, if the rows are a body with no header.
layout: null
# Joints for landmarks that are not found, such as +landmarks.left_knee=Bone12.
landmarks: {}
