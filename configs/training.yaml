# What every command that trains has.

# The folder for results.
output: out
# auto, cpu, cuda, cuda:1, mps...
device: auto
# Decides the split, the first weights and the order of batches.
seed: 0
# The logged score that picks the best epoch; null is val_loss, or else train_loss.
monitor: null
# Stop after this many epochs without a better one.
patience: 15
# The column of the comparison that a search optimises; null is the command's main score.
optimise: null
