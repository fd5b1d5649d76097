"""NTU RGB+D `.skeleton` files: Kinect v2 bodies, any number in each frame."""

import numpy as np

from kineseg.errors import FileError
from kineseg.io.formats.registry import reads
from kineseg.io.parsing.assembly import Reading
from kineseg.io.parsing.limits import check_limit
from kineseg.io.parsing.text import Line, filled_lines, open_text, parse_number, parse_rows
from kineseg.motion import Motion

_JOINTS, _VALUES = 25, 12


@reads(".skeleton")
def read_ntu(reading: Reading) -> Motion:
    path, last = reading.path, 1
    people: dict[str, dict[int, np.ndarray]] = {}
    with open_text(path) as file:
        lines = filled_lines(file)

        def take() -> Line:
            nonlocal last
            if (line := next(lines, None)) is None:
                raise FileError(path, "ends inside a frame: copy it again", last)
            last = line[0]
            return line

        def count() -> int:
            if (number := parse_number(path, take()[1], last)) < 0 or number % 1:
                raise FileError(path, f"expected a count, found {number:g}", last)
            return int(number)

        check_limit(path, "frames", frames := count(), last)
        for frame in range(frames):
            for _ in range(count()):
                body = take()[1].split()[0]
                if (joints := count()) != _JOINTS:
                    raise FileError(path, f"expected {_JOINTS} joints, found {joints}", last)
                people.setdefault(body, {})[frame] = parse_rows(
                    path, [take() for _ in range(joints)], _VALUES
                )
        if surplus := next(lines, None):
            raise FileError(path, f"goes on after its {frames} frames", surplus[0])
    if not people:
        raise FileError(path, "has no body in any frame")
    table = np.full((frames, _JOINTS, _VALUES), np.nan)
    for frame, rows in reading.choose_person(people, list(map(len, people.values()))).items():
        table[frame] = rows
    reading.format, reading.units, reading.layout = "NTU RGB+D", "m", reading.layout or "kinect_v2"
    return reading.body(table[..., :3], None, table[..., -1])
