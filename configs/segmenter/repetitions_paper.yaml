_target_: kineseg.segmenters.RepetitionPaperSegmenter
rate: 30
# The share of the primary frequency's power that the chosen parameters hold; null takes them all.
power: 0.9
# The width of the pass band, in FFT bins.
band: 3
