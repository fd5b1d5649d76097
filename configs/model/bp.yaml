_target_: kineseg.models.BPNet.for_takes
rate: 20
windows: [0.5, 1.5]
hidden: 32
learning_rate: 0.01
weight_decay: 0.1
