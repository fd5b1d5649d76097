_target_: kineseg.segmenters.RepetitionPaperSegmenter
rate: 30
# Keep the parameters that hold this fraction of the primary frequency's power; null keeps all.
power: 0.9
# The width of the pass band, in FFT bins.
band: 3
