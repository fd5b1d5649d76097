_target_: kineseg.segmenters.SVDSegmenter
# A folder of recordings with .labels.csv or with a subfolder per class, or a saved library.
templates: null
# Higher leaves more unlabelled: the fit that a span needs, relative to the templates' own.
strictness: 0.7
# So do spans farther from every pattern than this, in units of a class's own spread.
tolerance: 3.0
# How long a segment waits for a better reading, in typical patterns.
delay: 1.0
