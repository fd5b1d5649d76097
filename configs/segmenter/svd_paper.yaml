_target_: kineseg.segmenters.SVDPaperSegmenter
# A folder of recordings with .labels.csv or with a subfolder per class, or a saved library.
templates: null
# Seconds added to the span at a time; at least a frame.
step: 0.01
# The tolerances of pruning; null turns it off.
delta: 0.001
rho: 0.005
# Patterns at least this similar are distinguished by the direction of the motion.
group: 0.99
# psi, weighted_sum or kwas
measure: psi
eta: 0.9
# Motion whose best similarity is below this stays unlabelled; null calibrates it from the
# templates.
min_similarity: null
# The shortest motion to look for, as a fraction of the median pattern's duration.
min_span: 0.7
