"""A file for each segment of a recording."""

import re
from collections.abc import Sequence
from pathlib import Path

from kineseg.io.formats.bvh import write_bvh
from kineseg.io.formats.npz import write_npz
from kineseg.io.formats.trc import write_trc
from kineseg.motion import Motion
from kineseg.segmentation import Segment

_LONGEST_LABEL = 40


def clip_name(number: int, label: str) -> str:
    """Name a clip so that any label is safe in a file name on any system.

    >>> clip_name(3, "../x"), clip_name(12, "左 kick")
    ('003_x', '012_左_kick')
    """
    safe = re.sub(r"[^\w-]+", "_", label).strip("_")[:_LONGEST_LABEL]
    return f"{number:03}_{safe}".rstrip("_")


def write_clips(folder: Path, motion: Motion, segments: Sequence[Segment]) -> list[Path]:
    """Write a file for each segment, named by its number and label, such as `001_walk.bvh`.

    The format is BVH if there is a skeleton, TRC for points in known units, and otherwise npz.

    Args:
        folder: Is made if it is missing.
        motion: The whole recording.
        segments: Spans of its frames.

    Returns:
        The files, in the order of `segments`.

    Raises:
        FileError: A file cannot be written.
    """
    paths = []
    for number, segment in enumerate(segments, 1):
        name = clip_name(number, segment.label)
        clip = motion[segment]
        if clip.animation:
            path = folder / f"{name}.bvh"
            write_bvh(path, clip.animation, clip.fps)
        elif motion.joints and motion.units:
            path = folder / f"{name}.trc"
            write_trc(path, clip)
        else:
            path = folder / f"{name}.npz"
            write_npz(path, clip)
        paths.append(path)
    return paths
