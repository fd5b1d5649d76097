_target_: kineseg.segmenters.ARMAPaperSegmenter
rate: 20
sub_window: 1.25
sub_windows: 4
differences: 2
min_r_squared: 0.6
# whiteness, swarm or aic
order: whiteness
max_order: 5
refinements: 0
