defaults:
  - reading
  - _self_
  - segmenter: auto

# Draw a timeline PNG for each recording.
plot: true
# Recordings are segmented together until, padded to one length, they fill this many seconds.
batch_seconds: 1800
