"""NTU RGB+D `.skeleton` files: Kinect v2 bodies, any number in each frame."""

import numpy as np

from kineseg.errors import FileError
from kineseg.io.formats.registry import reads
from kineseg.io.parsing.assembly import Reading
from kineseg.io.parsing.limits import check_limit
from kineseg.io.parsing.text import Line, filled_lines, open_text, parse_number, parse_rows
from kineseg.motion import Motion

_JOINTS = 25
_VALUES = 12  # For each joint: its position first, and its tracking state last.


@reads(".skeleton")
def read_ntu(reading: Reading) -> Motion:
    """Read one person's joints in metres; frames without that person are gaps."""
    path = reading.path
    line_number = 1
    people: dict[str, dict[int, np.ndarray]] = {}
    with open_text(path) as file:
        lines = filled_lines(file)

        def next_line() -> Line:
            nonlocal line_number
            if (line := next(lines, None)) is None:
                raise FileError(path, "ends inside a frame: copy it again", line_number)
            line_number = line[0]
            return line

        def next_count() -> int:
            if (number := parse_number(path, next_line()[1], line_number)) < 0 or number % 1:
                raise FileError(path, f"expected a count, found {number:g}", line_number)
            return int(number)

        frames = next_count()
        check_limit(path, "frames", frames, line_number)
        for frame in range(frames):
            for _ in range(next_count()):
                body = next_line()[1].split()[0]
                if (joints := next_count()) != _JOINTS:
                    raise FileError(path, f"expected {_JOINTS} joints, found {joints}", line_number)
                people.setdefault(body, {})[frame] = parse_rows(
                    path, [next_line() for _ in range(joints)], _VALUES
                )
        if surplus := next(lines, None):
            raise FileError(path, f"has extra lines after its {frames} frames", surplus[0])
    if not people:
        raise FileError(path, "has no body in any frame")
    table = np.full((frames, _JOINTS, _VALUES), np.nan)
    for frame, rows in reading.choose_person(people, list(map(len, people.values()))).items():
        table[frame] = rows
    reading.format = "NTU RGB+D"
    reading.units = "m"
    reading.layout = reading.layout or "kinect_v2"
    return reading.body(table[..., :3], None, table[..., -1])
