"""A recording with its true segments."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import torch

from kineseg.errors import KinesegError, list_some
from kineseg.motion import Motion, moved_together
from kineseg.segmentation import Segmentation

__all__ = ["Take"]

Item = TypeVar("Item")


@dataclass(frozen=True)
class Take:
    """A labelled recording: the unit of training and scoring.

    Attributes:
        motion: The recording.
        truth: Its true segments, in its own frames.
        name: What reports and errors call it.
        group: Its performer, or else a name for the take itself. Takes of one group are never on
            both sides of a split.
        count: Its number of repetitions, where only that is known. `truth` is then empty, and the
            take can be scored but not learned from.
    """

    motion: Motion
    truth: Segmentation
    name: str = ""
    group: str = ""
    count: int | None = None

    def to(self, device: str | torch.device) -> Self:
        """Return the take with its recording on a device."""
        return replace(self, motion=self.motion.to(device))


def check_labelled(takes: Iterable[Take]) -> None:
    """Raise a `KinesegError` if some of the takes that are to be learned from have only a count."""
    if counted := [take.name for take in takes if take.count is not None]:
        raise KinesegError(
            f"there is only a count for {list_some(counted, 3)}, and learning needs labelled "
            "frames: give each recording a .labels.csv with a row for each segment"
        )


class Batch(list[Item]):
    """A list of takes or results. Lightning moves it by `to`, and does not look inside."""

    def to(self, device: str | torch.device, **_: Any) -> "Batch[Any]":
        """Return the list with its takes on a device."""
        motions = iter(moved_together([i.motion for i in self if isinstance(i, Take)], device))
        return Batch(replace(i, motion=next(motions)) if isinstance(i, Take) else i for i in self)
