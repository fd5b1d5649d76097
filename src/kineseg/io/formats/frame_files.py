"""Find the recordings that OpenPose writes as one JSON file per frame."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from kineseg.errors import FileError
from kineseg.io.formats.registry import recording_suffixes
from kineseg.io.parsing.text import read_head

_FRAME_FILE = re.compile(r"([^.].*?|)(\d+)(?:_keypoints)?\.json", re.IGNORECASE)
_ONE_FRAME = re.compile(r'\s*\{\s*("version"\s*:[^,]*,\s*)?"people"\s*:\s*\[')


def frame_number(file: Path) -> int:
    """Return the number in the name of a frame's file, or 0 if it has none.

    >>> frame_number(Path("take2_000000000012_keypoints.json"))
    12
    """
    return _split_name(file.name)[1]


def frame_sequences(files: Iterable[Path]) -> list[list[Path]]:
    """Return those of the files that are single frames, by video, each in order of time."""
    videos: dict[tuple[Path, str], list[Path]] = {}
    for file in files:
        video, _ = _split_name(file.name)
        if video is not None:
            videos.setdefault((file.parent, video), []).append(file)
    return [
        sorted(frames, key=frame_number)
        for frames in videos.values()
        if _is_one_frame(frames[0]) or _is_one_frame(frames[-1])
    ]


def sequence_of(path: Path) -> list[Path]:
    """Return all the frames in a folder, or all those of one frame's video; else just the file.

    Raises:
        FileError: A folder holds the frames of no video, or of several.
    """
    if not path.is_dir():
        video, _ = _split_name(path.name)
        if video is None or not _is_one_frame(path):
            return [path]
        siblings = [file for file in path.parent.iterdir() if _split_name(file.name)[0] == video]
        return sorted(siblings, key=frame_number)
    sequences = frame_sequences(sorted(path.iterdir()))
    if not sequences:
        raise FileError(path, "is a folder, and not one of OpenPose's frames: name a file in it")
    if len(sequences) > 1:
        cause = f"holds the frames of {len(sequences)} videos: name a file of one of them"
        raise FileError(path, f"{cause}, such as {sequences[0][0].name}")
    return sequences[0]


def is_frame_folder(path: Path) -> bool:
    """Whether a path is a folder of one video's frames, with no other recording or subfolder."""
    if not os.path.isdir(path):
        return False
    _, folders, names = next(os.walk(path), ("", [], []))
    files = [
        path / name
        for name in names
        if name.lower().endswith(recording_suffixes()) and not name.startswith(".")
    ]
    if any(not name.startswith(".") for name in folders):
        return False
    return [len(frames) for frames in frame_sequences(files)] == [len(files)]


def _split_name(name: str) -> tuple[str | None, int]:
    """Return the video's name and the frame's number; None and 0 for any other file's name."""
    if not (match := _FRAME_FILE.fullmatch(name)):
        return None, 0
    video = match[1].rstrip("0123456789")
    return video, int(name[len(video) : match.end(2)])


def _is_one_frame(file: Path) -> bool:
    try:
        return bool(_ONE_FRAME.match(read_head(file)))
    except FileError:
        return False
