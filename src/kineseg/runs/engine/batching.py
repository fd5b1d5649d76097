"""Choose a device, and group recordings into batches for it."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import torch

from kineseg.errors import KinesegError
from kineseg.features.batch import batches
from kineseg.motion import Motion
from kineseg.segmenters.base import Segmenter

Item = TypeVar("Item")
Done = TypeVar("Done")

# `bucketed` sorts what it holds once that is this many budgets, or this many items.
_BUDGETS_HELD = 2
_MOST_HELD = 64
# In lower case: what a failed allocation says when it is a plain `RuntimeError`.
_OUT_OF_MEMORY_TEXTS = (
    "out of memory",  # CUDA and MPS
    "allocate memory",  # The CPU, on Linux and macOS
    "not enough memory",  # The CPU, on Windows
    "bad_alloc",  # C++, by GCC and Clang
    "bad allocation",  # C++, by Microsoft's compiler
    "invalid buffer size",  # MPS, for one tensor that is too large
    "_alloc_failed",  # cuBLAS, cuDNN, cuFFT and cuSOLVER
)


class Budget(NamedTuple):
    """The most that a batch may hold, padded to its longest recording."""

    seconds: float
    megabytes: float

    def share(self, motion: Motion) -> float:
        """Return the fraction of the budget that a recording takes."""
        megabytes = motion.samples.nbytes / 2**20
        return max(motion.duration / self.seconds, megabytes / self.megabytes)


def choose_device(name: str | torch.device, segmenter: Segmenter | None = None) -> torch.device:
    """Return the named device. "auto" is CUDA if there is one and it suits the segmenter."""
    if name == "auto":
        suits_gpu = segmenter is None or segmenter.suits_gpu
        return torch.device("cuda" if suits_gpu and torch.cuda.is_available() else "cpu")
    try:
        return torch.empty(0, device=torch.device(name)).device
    except (RuntimeError, AssertionError, ImportError, TypeError) as error:
        raise KinesegError(f"device {name!r} is not available here; try device=auto") from error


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
    if isinstance(error, MemoryError | torch.OutOfMemoryError):
        return True
    message = str(error).lower()
    return any(text in message for text in _OUT_OF_MEMORY_TEXTS)


class MemoryLimit:
    """Runs batches in parts that fit in memory, and remembers how large those may be.

    The limit is on a batch's padded size and not on its count, so many short recordings still
    share a batch after a few long ones did not fit.

    Attributes:
        most: The largest padded size that is tried, in the unit of the items' sizes.
    """

    def __init__(self) -> None:
        self.most = math.inf

    def run(
        self,
        work: Callable[[Sequence[Item]], Sequence[Done]],
        items: Sequence[Item],
        size: Callable[[Item], float],
        device: torch.device,
    ) -> Iterator[Done | KinesegError]:
        """Halve a batch that fails, until the item at fault is alone or the parts fit.

        Args:
            work: Gives a result for each item of a batch.
            items: The batch.
            size: An item's size, such as its duration in seconds.
            device: Where `work` computes, for the message.

        Yields:
            For each item in order, its result or the reason why it has none.
        """
        if not items:
            return
        padded_size = len(items) * max(map(size, items))
        if len(items) == 1 or padded_size <= self.most:
            try:
                results = work(items)
            except KinesegError as error:
                failure = error
            except (MemoryError, RuntimeError) as error:
                if not is_out_of_memory(error):
                    raise
                # The error itself is dropped, since its traceback holds the batch's tensors.
                failure = does_not_fit(device)
                if len(items) > 1:
                    self.most = padded_size / 2
            else:
                yield from results
                return
            if len(items) == 1:
                yield failure
                return
            del failure
        middle = len(items) // 2
        yield from self.run(work, items[:middle], size, device)
        yield from self.run(work, items[middle:], size, device)


def does_not_fit(device: torch.device) -> KinesegError:
    """Return the error for a recording that runs a device out of memory even alone."""
    return KinesegError(f"does not fit in the memory of {device}: split it, or use another device")
