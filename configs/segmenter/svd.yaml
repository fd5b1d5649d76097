_target_: kineseg.segmenters.SVDSegmenter
# A folder of recordings with .labels.csv or with a subfolder per class, or a saved library.
templates: null
# The minimum fit of a span, relative to the templates' own. Higher leaves more unlabelled.
strictness: 0.7
# The maximum distance of a span from its pattern, in units of the within-class spread.
tolerance: 3.0
# The decision delay before a segment is final, in typical pattern lengths.
delay: 1.0
