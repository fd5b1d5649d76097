_target_: kineseg.models.LabellerNet.for_takes
# A trained labeller to fine-tune. The labels may be new.
checkpoint: null
# Unlabelled time is a class of its own; for partly labelled takes, ignore.
unlabelled: class

channels: 48
layers: 6
members: 2
dropout: 0.1

# Augmentation; 0 turns each off.
tempo: 0.25
noise: 0.15
lost_joints: 0.2
# Swap left and right: auto does so for bodies whose labels have no side.
mirror: auto

learning_rate: 0.005
weight_decay: 0.05
