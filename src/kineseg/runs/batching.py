"""Choose a device, and group recordings into batches for it."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import torch

from kineseg.errors import KinesegError

Item = TypeVar("Item")

# `bucketed` sorts what it holds once that is this many budgets, or this many items.
_BUDGETS_HELD = 2
_MOST_HELD = 64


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
            batch = []
            longest = 0.0
        batch.append(item)
        longest = max(longest, duration(item))
    if batch:
        yield batch


def bucketed(items: Iterable[Item], share: Callable[[Item], float]) -> Iterator[list[Item]]:
    """Group items of like size, whose `share`s of a budget, padded to the largest, fill it at most.

    Only a few budgets' worth are held at a time.

    >>> list(bucketed([0.1, 0.5, 0.1, 0.5, 0.1], float))
    [[0.1, 0.1, 0.1], [0.5, 0.5]]
    """
    held: list[Item] = []
    total = 0.0
    for item in items:
        held.append(item)
        total += share(item)
        if total >= _BUDGETS_HELD or len(held) >= _MOST_HELD:
            yield from batches(sorted(held, key=share), share, 1)
            held = []
            total = 0.0
    yield from batches(sorted(held, key=share), share, 1)


def is_out_of_memory(error: BaseException) -> bool:
    """Whether an error is an allocation that failed; some devices say so only in its text."""
    message = str(error).lower()
    return (
        isinstance(error, MemoryError | torch.OutOfMemoryError)
        or "out of memory" in message
        or "allocate memory" in message
    )
