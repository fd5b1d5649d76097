"""Acclaim motion files: per frame, a frame number and then a line for each bone."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import torch
from torch import Tensor

from kineseg.animation import LENGTH, Animation, Skeleton
from kineseg.errors import FileError
from kineseg.io.formats.asf import Bone, acclaim_rotation, read_asf
from kineseg.io.formats.registry import reads
from kineseg.io.parsing.assembly import Reading
from kineseg.io.parsing.text import Line, filled_lines, open_text, parse_number, parse_rows
from kineseg.motion import Motion
from kineseg.nn.kinematics import ForwardKinematics, matrix_to_euler_zyx

USUAL_FPS = 120.0
_BLOCK_FRAMES = 2048
_CHANNELS = ("Xposition", "Yposition", "Zposition", "Zrotation", "Yrotation", "Xrotation", LENGTH)


@reads(".amc", sidecars={".asf": "is a skeleton with no motion: give its .amc file"})
def read_amc(reading: Reading) -> Motion:
    """Read a motion with its skeleton. The joints are `root`, and each bone's far end."""
    path = reading.path
    reading.used.add("skeleton")
    with open_text(path) as file:
        lines = (line for line in filled_lines(file) if line[1][0] != "#")
        keywords = set()
        while (line := next(lines, None)) and line[1][0] == ":":
            keyword, *words = line[1].upper().split()
            keywords.add(keyword)
            if keyword == ":SAMPLES-PER-SECOND" and (words or not reading.fps):
                reading.clock.rate = parse_number(path, " ".join(words), line[0])
        if line is None:
            raise FileError(path, "has no frames")
        if not line[1].isdecimal():
            cause = f"is not an AMC file: expected a frame number, found {line[1][:40]!r}"
            raise FileError(path, cause, line[0])
        skeleton = Path(reading.skeleton) if reading.skeleton else _find_skeleton(path)
        try:
            bones, in_degrees = read_asf(skeleton)
        except FileError as error:
            raise FileError(path, f"its skeleton cannot be used: {error}") from error
        in_degrees = ":DEGREES" in keywords or (in_degrees and ":RADIANS" not in keywords)
        fps, _, notes = reading.timing(usual=("AMC", USUAL_FPS))
        blocks = _blocks(path, _noting_jumps(chain([line], lines), notes), bones, skeleton)
        poses = [_pose(bones, block, in_degrees) for block in blocks]
    positions, channels = map(torch.cat, zip(*poses, strict=True))
    del poses
    return Motion(
        fps=fps,
        positions=positions,
        joints=tuple(bone.name for bone in bones),
        parents=tuple(bone.parent for bone in bones),
        animation=_animation(bones, channels),
        format="ASF/AMC",
        notes=tuple(notes),
    )


def _noting_jumps(lines: Iterator[Line], notes: list[str]) -> Iterator[Line]:
    """Pass the lines on, adding a note at the first frame number that is out of sequence."""
    previous = None
    for number, text in lines:
        yield number, text
        if text.isdecimal():
            if previous is not None and float(text) != float(previous) + 1:
                notes.append(
                    f"Frame {text} follows frame {previous} at line {number}; "
                    "frames are read as evenly spaced, whatever their numbers."
                )
                break
            previous = text
    yield from lines


def _find_skeleton(path: Path) -> Path:
    name = path.name.casefold()
    matches = [
        file
        for file in sorted(path.parent.iterdir())
        if file.suffix.lower() == ".asf"
        and name.startswith(stem := file.stem.casefold())
        # 1.asf is not the skeleton of 13_29.amc.
        and not (stem[-1].isdigit() and name[len(stem)].isdigit())
    ]
    if not matches:
        with open_text(path) as file:
            named = re.search(r"([^\\/\s]+\.asf)\b", file.read(500), re.IGNORECASE)
        wanted = named[1].casefold() if named else ""
        matches = [file for file in path.parent.iterdir() if file.name.casefold() == wanted]
    if not matches:
        raise FileError(
            path,
            "has no skeleton: put the .asf whose stem starts this file's name beside it, "
            "or give skeleton=FILE",
        )
    return max(matches, key=lambda file: len(file.stem))


def _blocks(
    path: Path, lines: Iterator[Line], bones: list[Bone], skeleton: Path
) -> Iterator[dict[str, Tensor]]:
    """Yield each moving bone's (frames, dofs) values, a block of frames at a time."""
    widths = {bone.name.lower(): len(bone.dofs) for bone in bones if bone.dofs}
    period = len(widths) + 1
    while block := list(islice(lines, _BLOCK_FRAMES * period)):
        rows: dict[str, list[Line]] = {name: [] for name in widths}
        frames = 0
        for place, (number, text) in enumerate(block):
            if text.isdecimal() != (place % period == 0):
                cause = f"a frame must list the {len(widths)} moving bones of {skeleton.name}"
                raise FileError(path, cause, number)
            if text.isdecimal():
                frames += 1
                continue
            name, *values = text.split(None, 1)
            if (listed := rows.get(name.lower())) is None:
                raise FileError(path, f"{name[:40]!r} is no moving bone of {skeleton.name}", number)
            if len(listed) == frames or not values:
                raise FileError(path, f"{name!r} needs one line of values per frame", number)
            listed.append((number, values[0]))
        if len(block) % period:
            raise FileError(path, "ends inside a frame: copy or export it again", block[-1][0])
        yield {
            name: torch.from_numpy(parse_rows(path, rows[name], width)).float()
            for name, width in widths.items()
        }


def _pose(bones: list[Bone], values: dict[str, Tensor], in_degrees: bool) -> tuple[Tensor, Tensor]:
    """Return the positions of the bones' far ends, and the channel values of `_animation`."""
    frames = len(next(iter(values.values()), torch.empty(0)))
    rotations = torch.eye(3).repeat(frames, len(bones), 1, 1)
    translations = torch.zeros(frames, len(bones), 3)
    lengthening = torch.zeros(frames, len(bones), 1)
    offsets = torch.stack([bone.offset for bone in bones]).repeat(frames, 1, 1)
    for index, bone in enumerate(bones):
        if not bone.dofs:
            continue
        columns = dict(zip(bone.dofs, values[bone.name.lower()].T, strict=True))
        if order := "".join(dof[1] for dof in columns if dof[0] == "r"):
            angles = torch.stack([columns[f"r{axis}"] for axis in order], dim=-1)
            rotation = acclaim_rotation(angles.deg2rad() if in_degrees else angles, order)
            rotations[:, index] = bone.axes @ rotation @ bone.axes.T
        for coordinate, axis in enumerate("xyz"):
            translations[:, index, coordinate] = columns.get(f"t{axis}", 0.0)
        if bone.parent >= 0:
            translations[:, index] = translations[:, index] @ bone.axes.T
        if "l" in columns:
            direction = torch.nn.functional.normalize(bone.offset, dim=0)
            lengthening[:, index, 0] = columns["l"]
            offsets[:, index] += lengthening[:, index] * direction
    # The root's offset is its position, which its own rotation does not turn.
    translations[:, 0] += offsets[:, 0]
    offsets[:, 0] = 0
    parents = [bone.parent for bone in bones]
    # A joint here is the bone's far end, so the bone's own rotation carries it.
    ends = (rotations * offsets[..., None, :]).sum(-1) + translations
    positions = ForwardKinematics(parents, torch.zeros(len(bones), 3))(rotations, ends)
    starts = translations + offsets[:, [max(parent, 0) for parent in parents]]
    angles = matrix_to_euler_zyx(rotations).rad2deg()
    return positions, torch.cat([starts, angles, lengthening], dim=-1)


def _animation(bones: list[Bone], channels: Tensor) -> Animation:
    """Return the same motion as BVH holds it, with a joint at the start of each bone.

    `channels` (frames, bones, 7) holds the values of `_CHANNELS`.
    """
    channel_names = []
    columns: list[int] = []
    for index, bone in enumerate(bones):
        translates = (
            bone.parent < 0
            or "l" in bones[bone.parent].dofs
            or any(dof[0] == "t" for dof in bone.dofs)
        )
        used = range(0 if translates else 3, 7 if "l" in bone.dofs else 6)
        columns += [len(_CHANNELS) * index + channel for channel in used]
        channel_names.append(tuple(_CHANNELS[channel] for channel in used))

    parents = tuple(bone.parent for bone in bones)
    bone_ends = torch.stack([torch.zeros(3), *(bone.offset for bone in bones[1:])])
    skeleton = Skeleton(
        joints=tuple(bone.name for bone in bones),
        parents=parents,
        offsets=bone_ends[[max(parent, 0) for parent in parents]],
        channels=tuple(channel_names),
        end_sites={
            joint: tuple(bone.offset.tolist())
            for joint, bone in enumerate(bones)
            if joint not in parents
        },
        bone_ends=bone_ends,
    )
    return Animation(skeleton, channels.flatten(1)[:, columns])
