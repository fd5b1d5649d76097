defaults:
  - lma
  - _self_

_target_: kineseg.segmenters.LMAPaperSegmenter
peaks: thresholds
peak_size: 0.1
# A span counts if the mean over factors of its likeliest class's probability is at least this.
# null accepts the more confident half of the spans.
acceptance: null
