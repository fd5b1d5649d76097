"""`kineseg info PATH...`"""

import sys
from pathlib import Path
from typing import Any

from kineseg.body.up_axis import shows_up_axis
from kineseg.cli.invocation import Invocation
from kineseg.cli.settings import reading_settings
from kineseg.cli.terminal import show_skipped_files
from kineseg.errors import FileError, KinesegError, list_some
from kineseg.io import load
from kineseg.io.discovery import FileFinder
from kineseg.io.parsing.clock import MissingRateError
from kineseg.motion import Motion
from kineseg.nn.anatomy import LANDMARKS

# Any rate will do to show the rest of a file that states none.
_STAND_IN_FPS = 30.0


def run(invocation: Invocation) -> int:
    """Print how each recording is read, and return the exit status."""
    if not invocation.paths:
        raise KinesegError("name a file or a folder: kineseg info PATH... [key=value ...]")
    options = reading_settings(invocation.config())
    finder = FileFinder()
    recordings, failures = finder.recordings(invocation.paths)
    for recording in recordings:
        try:
            facts = _read_facts(recording.path, options)
        except FileError as error:
            failures.append(error)
            continue
        print(recording.path, *(f"  {key:<15}{value}" for key, value in facts), "", sep="\n")
    show_skipped_files(finder.passed_over())
    for failure in failures:
        print(failure, file=sys.stderr)
    return 1 if failures else 0


def _read_facts(path: Path, options: dict[str, Any]) -> list[tuple[str, str]]:
    try:
        motion = load(path, **options)
        rate = f"{motion.fps:.6g} Hz, {motion.time_of(motion.frames):.2f} s"
    except MissingRateError:
        with_rate: dict[str, Any] = {**options, "default_fps": _STAND_IN_FPS}
        motion = load(path, **with_rate)
        rate = "not stated: give default_fps="
    gaps = [f"{g.start_frame}-{g.end_frame} ({list_some(g.names, 2)})" for g in motion.gaps]
    facts = [("format", motion.format), ("frames", str(motion.frames)), ("rate", rate)]
    facts += [("gaps", list_some(gaps, 4) or "none")]
    facts += (
        _body_facts(motion)
        if motion.joints
        else [("channels", f"{len(motion.channels)}: {list_some(motion.channels)}")]
    )
    return facts + [("note", note) for note in motion.notes]


def _body_facts(motion: Motion) -> list[tuple[str, str]]:
    axis = max(range(3), key=lambda index: abs(motion.up[index]))
    sign = "-" if motion.up[axis] < 0 else "+"
    doubt = "" if shows_up_axis(motion) else " (only a default: no trunk or shin was found)"
    units = motion.units or "not stated"
    if motion.landmarks:
        units += f" (leg plus trunk: {motion.scale:.4g})"
    handedness = {1: "right-handed", -1: "left-handed", 0: "unknown"}[motion.handedness]
    return [
        ("kind", motion.kind),
        ("units", units),
        ("up axis", sign + "XYZ"[axis] + doubt),
        ("handedness", handedness),
        ("joints", str(len(motion.joints))),
        *((name, " + ".join(motion.landmarks.get(name, ["not found"]))) for name in LANDMARKS),
    ]
