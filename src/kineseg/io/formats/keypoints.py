"""JSON keypoints, in the many shapes that pose estimators and their users' scripts give them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kineseg.body.identify.layouts import LAYOUTS
from kineseg.errors import FileError
from kineseg.io.formats.frame_files import frame_number, sequence_of
from kineseg.io.formats.registry import reads
from kineseg.io.parsing.assembly import LEAST_CONFIDENCE, Reading
from kineseg.io.parsing.clock import Clock
from kineseg.io.parsing.columns import is_numbered, time_unit
from kineseg.io.parsing.limits import check_limit
from kineseg.io.parsing.text import is_number, parse_json, parse_sample, read_head, read_text
from kineseg.io.parsing.tracks import follow_people
from kineseg.motion import Motion

#: A joint's name or number, and its x, y, z and confidence.
Pose = dict[str, list[float]]

_POSES = [
    "positions",
    "joint_positions",
    "keypoints_3d",
    "keypoints3d",
    "pose_keypoints_3d",
    "world_landmarks",
    "pose_world_landmarks",
    "keypoints",
    "landmarks",
    "pose_landmarks",
    "pose_keypoints_2d",
    "pose_keypoints",
    "joints",
    "points",
    "pose",
    "skeleton",
]
_FRAMES = ["frames", "instance_info", "annotations", "data", "poses", *_POSES]
_PEOPLE = ("people", "persons", "instances", "bodies")
_PERSON = ("person_id", "track_id", "body_id", "person", "id", "idx")
_TRACKERS_KEYS = {"track_id", "body_id"}
_FRAME = ("frame", "frame_id", "frame_index", "frame_number", "image_id")
_NAMES = ("joint_names", "keypoint_names", "landmark_names", "joints", "names", "labels")
_RATES = ("fps", "frame_rate", "framerate", "rate")
_SCORES = ("visibility", "confidence", "score")
_COORDINATE_PAIR = re.compile(r"\d\s*,\s*(\"[yzYZ]\"\s*:\s*)?-?\d")
_FEWEST_COORDINATE_PAIRS = 30
# The range of frame numbers may be at most this many times the number of frames present.
_MOST_SKIPPED = 100


class _Detection(NamedTuple):
    """One person in one frame.

    Attributes:
        person: The file's identity for them, if it gives one.
        is_tracked: Whether that identity is under a key that only trackers write.
        layout: The joint layout that the JSON keys imply, if any.
    """

    frame: int
    person: str | None
    is_tracked: bool
    pose: Pose
    layout: str | None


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
    path = reading.path
    reading.format = "JSON keypoints"
    files = sequence_of(path)
    try:
        if files == [path]:
            return _motion(reading, parse_json(path, read_text(path)))
        reading.format = "OpenPose frames"
        check_limit(path, "bytes", sum(file.stat().st_size for file in files))
        if not path.is_dir():
            reading.notes.append(f"The {len(files)} files of its video are read as one recording.")
        frames = {str(frame_number(file)): parse_json(file, read_text(file)) for file in files}
        return _motion(reading, {"frames": frames})
    except FileError:
        raise
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
        cause = 'holds no keypoints in a known shape, such as {"frames": [{"nose": [x, y, z]}]}'
        raise FileError(path, cause) from error


def _motion(reading: Reading, content: Any) -> Motion:
    metadata = _lower(content) if isinstance(content, dict) else {}
    metadata = (
        _lower(_first(metadata, ("meta", "metadata", "meta_info", "info"), dict) or {}) | metadata
    )
    detections: list[_Detection] = []
    stamps: dict[int, float] = {}
    unit = ""
    for place, entry in _frame_entries(content, metadata):
        fields = _lower(entry) if isinstance(entry, dict) else {}
        number = _number(_first(fields, _FRAME, int | float | str, place))
        stamps.setdefault(number, np.nan)
        for key, value in fields.items():
            stated_unit = time_unit(key) if isinstance(value, int | float | str) else None
            if stated_unit is not None and is_number(str(value)):
                stamps[number] = parse_sample(reading.path, str(value), 0)
                unit = stated_unit
        detections += _detections(entry, number)

    if not detections:
        raise ValueError("no poses")
    first = min(stamps)
    count = max(stamps) - first + 1
    if count > _MOST_SKIPPED * len(stamps):
        cause = f"numbers {len(stamps)} frames from {first} to {max(stamps)}: renumber them"
        raise FileError(reading.path, cause)
    people = _by_person(reading, detections)
    chosen = reading.choose_person(people, list(map(len, people.values())))
    names, poses = _pose_table(reading, chosen)
    check_limit(reading.path, "values", count * poses[0].size)
    table = np.full((count, len(names), 4), np.nan)
    table[[detection.frame - first for detection in chosen]] = poses
    times = np.full(count, np.nan)
    times[[number - first for number in stamps]] = list(stamps.values())

    rate = str(_first(metadata, _RATES, int | float | str))
    stated_rate = parse_sample(reading.path, rate, 0) if is_number(rate) else None
    reading.clock = Clock(stated_rate, times, unit)
    if "k4abt_sdk_version" in metadata:
        reading.units = "mm"
    joints = _listed_names(metadata, len(names)) if is_numbered(names) else names
    implied = chosen[0].layout
    if joints is None and implied and len(names) in LAYOUTS[implied]:
        reading.layout = reading.layout or implied
    return reading.body(table[..., :3], joints, table[..., 3])


def _frame_entries(content: Any, metadata: Mapping[str, Any]) -> Iterable[tuple[Any, Any]]:
    """Return each frame's place in the file, and what the file holds there."""
    if _first(metadata, _PEOPLE, list) is not None and not metadata.keys() & set(_FRAMES):
        return [(0, content)]
    frames = content
    for key in _FRAMES:
        entries = metadata.get(key)
        if isinstance(entries, list | dict) and entries and not _is_names(entries):
            frames = entries
            break
    if isinstance(frames, dict):
        return frames.items()
    # For a single image, MMPose and Ultralytics list its people where a video has its frames.
    keys = frames[0].keys() if isinstance(frames[0], dict) else set()
    is_people = "instance_info" in metadata or {"class", "box"} <= keys
    if is_people and "keypoints" in keys and not keys & set(_FRAME):
        return [(0, frames)]
    return enumerate(frames)


def _detections(entry: Any, frame: int) -> Iterator[_Detection]:
    """Yield the people in one frame's entry."""
    several = _first(_lower(entry), _PEOPLE, list) if isinstance(entry, dict) else None
    if isinstance(entry, list) and entry and _is_person(entry[0]):
        several = entry
    for person in [entry] if several is None else several:
        fields = _lower(person) if isinstance(person, dict) else {}
        key = next((key for key in _POSES if fields.get(key)), "")
        points = fields[key] if key else [] if fields.keys() & set(_POSES) else person
        scores = fields.get("keypoint_scores")
        layout = None
        if isinstance(points, dict) and isinstance(points.get("x"), list):
            # Ultralytics has a list for each axis.
            scores = points.get("visible")
            points = list(zip(*(points[axis] for axis in "xyz" if axis in points), strict=True))
            layout = "coco"
        elif key.startswith("pose_keypoints"):
            layout = "openpose"
            if not key.endswith("3d") and isinstance(points[0], int | float):
                triples = np.reshape(points, (-1, 3))
                points = triples[:, :2].tolist()
                scores = triples[:, 2].tolist()
        if pose := _pose(points, 4 if key.endswith("3d") else 3, scores):
            # On a frame's own entry, "id" numbers the frame.
            label = _first(fields, _PERSON[:-2] if several is None else _PERSON, int | str | list)
            if isinstance(label, list):
                label = label[0] if label else None
            identity = None if label in (None, -1) else str(label).removesuffix(".0")
            is_tracked = bool(fields.keys() & _TRACKERS_KEYS)
            yield _Detection(frame, identity, is_tracked, pose, layout)


def _is_person(item: Any) -> bool:
    """Distinguish a person from a point, which may have a "position" but no list of keypoints."""
    if isinstance(item, list):
        return bool(item) and isinstance(item[0], list | dict)
    return isinstance(item, dict) and _first(_lower(item), _POSES[1:], list | dict) is not None


def _by_person(reading: Reading, detections: list[_Detection]) -> dict[str, list[_Detection]]:
    """Group detections by the file's identities, or, if it has none, by tracking the poses."""
    labels = _stated_identities(detections)
    if labels is None:
        _, poses = _pose_table(reading, detections)
        is_lost = (poses[..., 3] < LEAST_CONFIDENCE) | ~poses[..., :3].any(-1)
        points = np.where(is_lost[..., None], np.nan, poses[..., :3])
        numbers = follow_people([detection.frame for detection in detections], points)
        first_number = int(detections[0].person == "1")
        labels = [str(first_number + number) for number in numbers]
    people: dict[str, list[_Detection]] = {}
    for label, detection in zip(labels, detections, strict=True):
        people.setdefault(label, []).append(detection)
    return people


def _stated_identities(detections: list[_Detection]) -> list[str] | None:
    """Return the file's identity for each detection, or None if those cannot be trusted."""
    known = [detection for detection in detections if detection.person is not None]
    is_unique = len({(detection.frame, detection.person) for detection in known}) == len(known)
    if 2 * len(known) <= len(detections) or not is_unique:
        return None
    by_frame: dict[int, list[str | None]] = {}
    for detection in detections:
        by_frame.setdefault(detection.frame, []).append(detection.person)
    # Many scripts write a person's index in the list as an "id".
    for first in (0, 1):
        are_list_indices = all(
            person == str(place)
            for people in by_frame.values()
            for place, person in enumerate(people, first)
        )
        if are_list_indices and not known[0].is_tracked:
            return None
    # A tracker gives no identity to a detection that it has not yet confirmed.
    is_alone = len(by_frame) == len(detections) and len({one.person for one in known}) == 1
    unconfirmed = str(known[0].person) if is_alone else "untracked"
    return [detection.person or unconfirmed for detection in detections]


def _pose_table(reading: Reading, detections: list[_Detection]) -> tuple[list[str], np.ndarray]:
    """Return the joints' names, and (detections, joints, 4) coordinates and confidences."""
    names = list(dict.fromkeys(name for detection in detections for name in detection.pose))
    check_limit(reading.path, "joints", len(names))
    check_limit(reading.path, "values", 4 * len(detections) * len(names))
    lost = [np.nan] * 4
    rows = [[detection.pose.get(name, lost) for name in names] for detection in detections]
    return names, np.array(rows, float)


def _listed_names(metadata: Mapping[str, Any], count: int) -> list[str] | None:
    """Return the names that a file lists once for all its frames."""
    by_number = metadata.get("keypoint_id2name")
    lists = [metadata.get(key) for key in _NAMES]
    if isinstance(by_number, dict):
        lists.append([by_number.get(str(number)) for number in range(len(by_number))])
    return next((names for names in lists if _is_names(names) and len(names or ()) == count), None)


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
        score = scores[place] if scores else None
        pose[str(name)] = [*values, np.nan if score is None else float(score)][:4]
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
