_target_: kineseg.segmenters.TrainedSegmenter
# A checkpoint of your own model.
checkpoint: null
# Its class, such as my_nets.Recurrent. No code is imported on a checkpoint's word.
model: null
