"""C3D files: markers, or the segment poses that Theia3D writes."""

import re

from kineseg.errors import FileError
from kineseg.io.formats.c3d_file import C3DFile
from kineseg.io.formats.registry import reads
from kineseg.io.parsing.assembly import Reading
from kineseg.io.parsing.columns import is_place
from kineseg.motion import Motion

_UNLABELLED = re.compile(r"(.*:)?(\*\d*|unlabell?ed.*|uname_\d+|new \d+)?", re.IGNORECASE)
# Parameters that list the points that are a model's outputs.
_DERIVED = ("ANGLES", "FORCES", "MOMENTS", "POWERS", "SCALARS", "REACTIONS")


@reads(".c3d")
def read_c3d(reading: Reading) -> Motion:
    """Read the labelled markers, or all if none is labelled; not angles, forces or analog data.

    A file with more segment poses than markers gives the segments' origins, which are the joints.
    """
    file = C3DFile(reading.path)
    reading.format = "C3D"
    reading.units = "".join(file.texts("POINT:UNITS")[:1])
    reading.clock.rate = file.rate()
    points = file.points()
    labels = _labels(file, "POINT", points.shape[1])
    derived = {label for kind in _DERIVED for label in file.texts(f"POINT:{kind}")}
    markers = [i for i, label in enumerate(labels) if label not in derived and is_place(label)]
    kept = [index for index in markers if not _UNLABELLED.fullmatch(labels[index])] or markers

    if file.number("ROTATION:USED") > len(kept):
        points, samples_per_frame = file.segment_origins()
        reading.format = "C3D segment poses"
        reading.clock.rate *= samples_per_frame
        labels = [name.removesuffix("_4X4") for name in _labels(file, "ROTATION", points.shape[1])]
        kept = [index for index, label in enumerate(labels) if label != "worldbody"]
    if not kept:
        raise FileError(reading.path, "holds no marker trajectories")
    return reading.body(points[:, kept], [labels[index] or f"point{index}" for index in kept])


def _labels(file: C3DFile, group: str, count: int) -> list[str]:
    return [*file.texts(f"{group}:LABELS"), *[""] * count][:count]
