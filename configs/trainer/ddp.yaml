defaults:
  - default
  - _self_

# Every GPU of every node; under torchrun or SLURM, set num_nodes to match.
strategy: ddp
devices: auto
num_nodes: 1
