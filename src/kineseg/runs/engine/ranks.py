"""Which process of a run this is. Asking imports no Lightning."""

import os
import sys

from omegaconf import DictConfig, ListConfig


def is_first_process() -> bool:
    """Whether this is rank 0, the only process that prints and writes summaries."""
    if utilities := sys.modules.get("lightning.pytorch.utilities"):
        return getattr(utilities.rank_zero_only, "rank", 0) == 0
    return os.environ.get("RANK", os.environ.get("LOCAL_RANK", "0")) == "0"


def show(*lines: str) -> None:
    """Print lines on standard output, once for all processes."""
    if is_first_process():
        for line in lines:
            print(line, flush=True)


def warn(line: str) -> None:
    """Tell the user something on standard error, once for all processes."""
    if is_first_process():
        print(line, file=sys.stderr, flush=True)


def is_shared(trainer: DictConfig | None) -> bool:
    """Whether a `trainer` config may mean several processes."""
    if not trainer:
        return False
    devices = trainer.get("devices", "auto")
    is_one_device = devices == 1 or (isinstance(devices, ListConfig) and len(devices) == 1)
    return not is_one_device or trainer.get("num_nodes", 1) != 1
