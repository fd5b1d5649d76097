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
    """Write BVH if there is a skeleton, TRC for points in known units, and otherwise npz."""
    suffix = "bvh" if motion.animation else "trc" if motion.joints and motion.units else "npz"
    paths = [folder / f"{clip_name(n, s.label)}.{suffix}" for n, s in enumerate(segments, 1)]
    for path, clip in zip(paths, map(motion.__getitem__, segments), strict=True):
        if clip.animation:
            write_bvh(path, clip.animation, clip.fps)
        else:
            (write_trc if suffix == "trc" else write_npz)(path, clip)
    return paths
