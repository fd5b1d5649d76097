defaults:
  - reading
  - _self_
  - segmenter: auto
  # Without one, this process does all the work on `device`, and Lightning is not imported.
  - trainer: null

# The files and folders, if the command line names none.
inputs: []
# Give the same action the same label in all the recordings of the run.
same_labels: false

# A timeline PNG for each recording.
plot: true
# A page that plays it, and an index page for a folder.
html: false
# A BVH, TRC or npz file for each segment.
clips: false
# An ELAN file.
eaf: false
# A GIF of each segment, or of those numbered, such as [1,3].
gif: false
# What clips and GIFs are of: segments or repetitions.
level: segments

# Redo the recordings that an earlier run finished with the same input and settings.
overwrite: false
# Processes that read files ahead, and on Linux draw the pictures.
workers: auto
# Recordings are segmented together until, padded to one length, they fill either of these.
batch_seconds: 1800
batch_megabytes: 128
