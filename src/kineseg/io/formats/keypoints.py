"""JSON keypoints, in the many shapes that pose estimators and their users' scripts give them."""

import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from kineseg.errors import FileError
from kineseg.io.formats.registry import reads
from kineseg.io.parsing.assembly import Reading
from kineseg.io.parsing.clock import Clock
from kineseg.io.parsing.columns import is_numbered, time_unit
from kineseg.io.parsing.limits import check_limit
from kineseg.io.parsing.text import read_head, read_text
from kineseg.motion import Motion

#: A joint's name or number, and its x, y, z and confidence.
Pose = dict[str, list[float]]

_POSES = [
    "positions",
    "keypoints_3d",
    "keypoints3d",
    "pose_keypoints_3d",
    "world_landmarks",
    "pose_world_landmarks",
    "keypoints",
    "landmarks",
    "pose_landmarks",
    "pose_keypoints_2d",
    "joints",
    "points",
    "pose",
    "skeleton",
]
_FRAMES = ["frames", "instance_info", "annotations", "data", "poses", *_POSES]
_PEOPLE = ("people", "persons", "instances", "bodies")
_PERSON = ("person_id", "track_id", "body_id", "person", "id", "idx")
_FRAME = ("frame", "frame_id", "frame_index", "frame_number", "image_id")
_NAMES = ("joint_names", "keypoint_names", "landmark_names", "joints", "names", "labels")
_RATES = ("fps", "frame_rate", "framerate", "rate")
_SCORES = ("visibility", "confidence", "score")
_TEXT = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"')
_COORDINATE_PAIR = re.compile(r"\d\s*,\s*(\"[yzYZ]\"\s*:\s*)?-?\d")
_FEWEST_COORDINATE_PAIRS = 30


def _holds_coordinates(path: Path) -> bool:
    """JSON holds many things, so in a folder a file counts only if it is full of numbers."""
    try:
        head = read_head(path)
    except FileError:
        return True  # So that the reader says what is wrong with it.
    return len(_COORDINATE_PAIR.findall(head)) >= _FEWEST_COORDINATE_PAIRS


@reads(".json", sniff=_holds_coordinates)
def read_keypoints(reading: Reading) -> Motion:
    """Read one person's keypoints, named or numbered, in 2D or 3D."""
    path, reading.format = reading.path, "JSON keypoints"
    text = read_text(path)
    marks = np.frombuffer(_TEXT.sub("", text).encode(errors="replace"), np.uint8)
    steps = np.isin(marks, list(b"[{")).astype(np.int8) - np.isin(marks, list(b"]}"))
    check_limit(path, "levels of nesting", int(steps[steps != 0].cumsum().max(initial=0)))
    try:
        return _motion(reading, json.loads(text))
    except FileError:
        raise
    except json.JSONDecodeError as error:
        raise FileError(path, f"is not valid JSON: {error.msg}", error.lineno) from error
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
        cause = 'holds no keypoints in a known shape, such as {"frames": [{"nose": [x, y, z]}]}'
        raise FileError(path, cause) from error


def _motion(reading: Reading, content: Any) -> Motion:
    about = _lower(content) if isinstance(content, dict) else {}
    about = _lower(_first(about, ("meta", "metadata", "info"), dict) or {}) | about
    lists = (about.get(key) for key in _FRAMES)
    frames = next(
        (
            entries
            for entries in lists
            if isinstance(entries, list | dict) and entries and not _is_names(entries)
        ),
        content,
    )
    people: dict[str, dict[int, Pose]] = {}
    stamps, unit = {}, ""
    for place, entry in frames.items() if isinstance(frames, dict) else enumerate(frames):
        fields = _lower(entry) if isinstance(entry, dict) else {}
        number = _number(_first(fields, _FRAME, int | float | str, place))
        for key, value in fields.items():
            if isinstance(value, int | float) and (own_unit := time_unit(key)) is not None:
                stamps[number], unit = value, own_unit
        people.setdefault("0", {})
        for person, pose in _people(entry):
            while number in people.setdefault(person, {}):
                person += "+"
            people[person][number] = pose
        stamps.setdefault(number, np.nan)

    people = {person: poses for person, poses in people.items() if poses}
    poses = reading.choose_person(people, list(map(len, people.values())))
    names = list(dict.fromkeys(name for pose in poses.values() for name in pose))
    first, count = min(stamps), max(stamps) - min(stamps) + 1
    check_limit(reading.path, "joints", len(names))
    if count > 100 * len(stamps):
        raise FileError(
            reading.path,
            f"numbers {len(stamps)} frames from {first} to {max(stamps)}: renumber them",
        )
    table, times = np.full((count, len(names), 4), np.nan), np.full(count, np.nan)
    for number, pose in poses.items():
        table[number - first] = [pose.get(name, [np.nan] * 4) for name in names]
    times[[number - first for number in stamps]] = list(stamps.values())

    reading.clock = Clock(_first(about, _RATES, int | float), times, unit)
    listed = next(
        (
            about[key]
            for key in _NAMES
            if _is_names(about.get(key)) and len(about[key]) == len(names)
        ),
        None,
    )
    return reading.body(table[..., :3], listed if is_numbered(names) else names, table[..., 3])


def _people(entry: Any) -> Iterable[tuple[str, Pose]]:
    frame_fields = _lower(entry) if isinstance(entry, dict) else {}
    several = _first(frame_fields, _PEOPLE, list)
    for place, person in enumerate([entry] if several is None else several):
        fields = _lower(person) if isinstance(person, dict) else {}
        key = next((key for key in _POSES if fields.get(key)), None)
        points = fields[key] if key else [] if fields.keys() & set(_POSES) else person
        if pose := _pose(
            points, 4 if key and key.endswith("3d") else 3, fields.get("keypoint_scores")
        ):
            # On a frame's own entry, "id" numbers the frame.
            label = _first(fields, _PERSON[:-2] if several is None else _PERSON, int | str, place)
            yield str(place if label == -1 else label), pose


def _pose(points: Any, stride: int, scores: Any) -> Pose:
    if isinstance(points, dict):
        named = [(name, point) for name, point in points.items() if isinstance(point, list | dict)]
    elif points and isinstance(points[0], int | float):
        named = list(enumerate(np.reshape(points, (-1, stride)).tolist()))
    else:
        named = list(enumerate(points or ()))
    pose = {}
    for place, (name, point) in enumerate(named):
        if isinstance(point, dict):
            fields = _lower(point)
            name = _first(fields, ("name", "joint", "label", "part"), str, name)
            score = _first(fields, _SCORES, int | float)
            if isinstance(fields.get("position"), dict):
                fields = _lower(fields["position"])
            point = (
                fields["position"]
                if "position" in fields
                else [fields["x"], fields["y"], fields.get("z", 0), score]
            )
        values = [np.nan if value is None else float(value) for value in point or [None] * 3]
        if not 2 <= len(values) <= 4:
            raise ValueError("not a point")
        values = [*values, 0.0][: max(3, len(values))]
        pose[str(name)] = [*values, scores[place] if scores else np.nan][:4]
    return pose


def _lower(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {key.lower(): value for key, value in fields.items()}


def _first(fields: Mapping[str, Any], keys: Iterable[str], kind: Any, default: Any = None) -> Any:
    return next((fields[key] for key in keys if isinstance(fields.get(key), kind)), default)


def _is_names(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, str) for item in value)


def _number(key: Any) -> int:
    """Read 7, "7.0", "frame_007" or "7.jpg" as 7."""
    return int(re.findall(r"\d+", re.sub(r"\.\w*$", "", str(key)))[-1])
