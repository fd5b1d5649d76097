"""Choose a device, and group recordings into batches for it."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import torch

from kineseg.errors import KinesegError

Item = TypeVar("Item")


def choose_device(name: str | torch.device) -> torch.device:
    """Return the named device; "auto" is CUDA if there is one, else the CPU."""
    if name == "auto":
        return torch.device("cuda" if torch.cuda.is_available() else "cpu")
    try:
        return torch.empty(0, device=torch.device(name)).device
    except (RuntimeError, AssertionError, ImportError, TypeError) as error:
        raise KinesegError(f"device {name!r} is not available here; try device=auto") from error


def batches(
    items: Iterable[Item], duration: Callable[[Item], float], seconds: float
) -> Iterator[list[Item]]:
    """Group items in order, so that each group padded to its longest fills at most `seconds`.

    >>> list(batches([1, 2, 9, 1], float, seconds=5))
    [[1, 2], [9], [1]]
    """
    batch: list[Item] = []
    longest = 0.0
    for item in items:
        if batch and max(longest, duration(item)) * (len(batch) + 1) > seconds:
            yield batch
            batch, longest = [], 0.0
        batch.append(item)
        longest = max(longest, duration(item))
    if batch:
        yield batch
