_target_: kineseg.segmenters.TrainedSegmenter
# A checkpoint of your own model.
checkpoint: null
# Its class, such as my_nets.Recurrent. For safety, a class named in a checkpoint is not imported.
model: null
