# @package _global_
# The ARMA paper's Table 6 (the seconds column) and Table 7 (ri), for kineseg evaluate.
runs:
  ARMA-PSO: [segmenter=arma_paper, segmenter.order=swarm]
  ARMA: [segmenter=arma_paper]
  BP-net: [segmenter=bp, cross_validate=true, trainer.enable_progress_bar=false]
  PCA: [segmenter=pca]
  K-means: [segmenter=kmeans]
