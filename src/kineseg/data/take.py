"""A recording with its true segments."""

from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import torch

from kineseg.motion import Motion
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
    """

    motion: Motion
    truth: Segmentation
    name: str = ""
    group: str = ""

    def to(self, device: str | torch.device) -> Self:
        """Return the take with its recording on a device."""
        return replace(self, motion=self.motion.to(device))


class Batch(list[Item]):
    """A list of takes or results. Lightning moves it by `to`, and does not look inside."""

    def to(self, device: str | torch.device, **_: Any) -> "Batch[Any]":
        """Return the list with its takes on a device."""
        return Batch(item.to(device) if isinstance(item, Take) else item for item in self)
