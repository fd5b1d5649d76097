"""Train the bundled Effort checkpoint, on synthetic performers only."""

import tempfile
from pathlib import Path

import torch

from kineseg.runs.config import build, compose
from kineseg.runs.training import train
from kineseg.segmenters.effort.rating import BUNDLED

SETTINGS = [
    "experiment=effort",
    "data=synthetic_efforts",
    "data.performers=10",
    # Few inputs keep the file small and the span search quick.
    "model.inputs=[32,64,128]",
    # Synthetic factors are independent, and their labels are complete and exact.
    "model.sharing=0",
    "model.weight_decay=0.002",
]
# The optimiser's state is most of a checkpoint, and its callbacks hold the folder's path.
KEPT = ("kineseg", "state_dict", "hyper_parameters", "pytorch-lightning_version")

config = compose("train", SETTINGS)
with tempfile.TemporaryDirectory() as folder:
    checkpoint = torch.load(train(config, build(config.data), Path(folder)), weights_only=True)
torch.save({key: checkpoint[key] for key in KEPT}, BUNDLED)
print(f"{BUNDLED}: {BUNDLED.stat().st_size // 1000} kB")
