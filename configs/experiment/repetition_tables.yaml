# @package _global_
# The repetition paper's Tables 1 to 3 (the alpha column) and Fig. 9, for kineseg evaluate.
runs:
  Proposed: [segmenter=repetitions_paper]
  All-parameters: [segmenter=repetitions_paper, segmenter.power=null]
  HACA: [segmenter=haca]
  PCA-GMM: [segmenter=pca_gmm]
