_target_: kineseg.models.EffortNet.for_takes
# body, or the paper's right_arm
markers: body
# Add series by direction, and a mask of the marker's speed, to the paper's features.
extended: true
# The paper has minimum too, which a mask that falls to 0 leaves with little but noise.
scalars: [average, maximum, sum]
rate: 30
# Members move each boundary by up to this many seconds; 0 gives one fixed-boundary network.
shift: 0.1667
# Numbers of most salient features to try.
inputs: [64, 256, 1024, 5000]
# How far a clip's poles count as evidence for those that usually come with them.
sharing: 0.5
learning_rate: 0.02
weight_decay: 0.003
