_target_: kineseg.models.BPNet.for_takes
rate: 20
windows: [0.5, 1.0, 2.5]
hidden: 32
learning_rate: 0.01
weight_decay: 1.0
