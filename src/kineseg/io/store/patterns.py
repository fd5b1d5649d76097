"""`.patterns`: a pattern library, as a NumPy archive."""

import io
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from kineseg.errors import FileError
from kineseg.io.atomic import write_atomically
from kineseg.io.formats.npz import read_arrays

FORMAT = 1
_KEYS = ("kineseg_patterns", "body", "channels", "labels", "fps", "lengths", "values")
_OPTIONAL_KEYS = ("left_out", "handedness")


@dataclass(frozen=True, eq=False)
class Pattern:
    """One example of a class.

    Attributes:
        label: The name of the class.
        fps: The frame rate of `values`, in Hz.
        values: (frames, channels) with no NaN, in the order of its library's `channels`.
    """

    label: str
    fps: float
    values: Tensor

    @property
    def duration(self) -> float:
        """The length in seconds."""
        return len(self.values) / self.fps


def write_patterns(
    path: str | PathLike[str],
    patterns: list[Pattern],
    channels: list[str],
    body: bool,
    left_out: list[str],
    handedness: int,
) -> None:
    """Write a `PatternLibrary`, given as its attributes of these names."""
    archive = io.BytesIO()
    np.savez_compressed(
        archive,
        kineseg_patterns=FORMAT,
        body=body,
        channels=channels,
        labels=[pattern.label for pattern in patterns],
        fps=[pattern.fps for pattern in patterns],
        lengths=[len(pattern.values) for pattern in patterns],
        values=torch.cat([pattern.values for pattern in patterns]).numpy(),
        left_out=np.array(left_out, str),
        handedness=handedness,
    )
    write_atomically(path, archive.getvalue())


def read_patterns(path: Path) -> tuple[list[Pattern], list[str], bool, list[str], int | None]:
    """Return the arguments of `write_patterns`; `handedness` is None if the file has none."""
    arrays = read_arrays(path, _KEYS + _OPTIONAL_KEYS)
    if (version := arrays.get("kineseg_patterns", np.array(FORMAT)).tolist()) != FORMAT:
        raise FileError(path, f"has pattern library format {version}: upgrade kineseg")
    if not arrays.keys() >= set(_KEYS):
        raise FileError(path, "is not a pattern library: give a folder, or a saved .patterns file")
    _, body, channels, labels, rates, lengths, values = (arrays[key] for key in _KEYS)
    try:
        pieces = torch.from_numpy(values).float().view(-1, len(channels)).split(lengths.tolist())
        rows = zip(labels.tolist(), rates.tolist(), pieces, strict=True)
        left_out = [str(span) for span in arrays.get("left_out", ())]
        handedness = int(arrays["handedness"]) if "handedness" in arrays else None
        return [Pattern(*row) for row in rows], channels.tolist(), bool(body), left_out, handedness
    except (RuntimeError, TypeError, ValueError) as error:
        raise FileError(path, "is damaged: its arrays do not fit each other") from error
