"""`kineseg stream`: rows on standard input, JSON lines on standard output."""

import json
import math
import statistics
import sys
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

import torch
from omegaconf import DictConfig

from kineseg.body import prepare
from kineseg.body.identify.layouts import LAYOUTS
from kineseg.checks import check_positive
from kineseg.cli.invocation import Invocation
from kineseg.data.patterns import PatternLibrary
from kineseg.errors import FileError, KinesegError
from kineseg.io.loading import reading_options
from kineseg.io.parsing.columns import is_clock, point_columns
from kineseg.io.parsing.grid import parse_cell, split_cells
from kineseg.io.parsing.text import Line, is_number
from kineseg.motion import Motion
from kineseg.runs.config.composing import plain
from kineseg.runs.engine.batching import choose_device
from kineseg.runs.engine.building import build_segmenter
from kineseg.segmentation import Segment
from kineseg.segmenters.patterns.recognition import Recogniser

_INPUT = Path("standard input")
# A body's landmarks and up axis are found in this much of its stream.
_FIRST_LOOK_S = 0.5


def run(invocation: Invocation) -> int:
    """Recognise patterns until standard input ends, and return the exit status."""
    if invocation.paths:
        raise KinesegError("stream reads standard input; for files, use kineseg segment")
    config = invocation.config()
    reading, _ = reading_options(plain(config))
    recogniser = build_segmenter(config, reading).live()
    recogniser.to(choose_device(config.device, recogniser))
    if config.fps is None:
        config.fps = config.get("default_fps")
    if config.fps is None:
        config.fps = statistics.median(pattern.fps for pattern in recogniser.library)
        print(f"Assuming the templates' rate, {config.fps:g} Hz; fps= sets it.", file=sys.stderr)
    check_positive(fps=config.fps)
    try:
        _recognise(recogniser, config)
    except KinesegError as error:
        print(FileError.about(_INPUT, error), file=sys.stderr)
        return 1
    return 0


def _recognise(recogniser: Recogniser, config: DictConfig) -> None:
    # Not trimmed, since blanks at the end of a row of tabs are missing samples.
    lines: Iterator[Line] = (
        (n, text.rstrip("\r\n")) for n, text in enumerate(sys.stdin, 1) if text.strip()
    )
    if (first := next(lines, None)) is None:
        return
    first_number, first_text = first
    first_text = first_text.lstrip("\ufeff")
    delimiter = next((mark for mark in ";\t," if mark in first_text), " ")
    names = _cells(first_text, delimiter)
    if all(is_number(name) or not name for name in names):
        names = _default_names(recogniser.library, len(names), config.layout)
        lines = chain([(first_number, first_text)], lines)
    rows = _rows(lines, delimiter, len(names))
    head_frames = math.ceil(_FIRST_LOOK_S * config.fps) if recogniser.library.body else 1
    head = list(islice(rows, head_frames))
    if not head:
        return
    opening, columns = _layout(torch.stack(head), names, recogniser.library, config)
    stream = recogniser.stream(opening)
    try:
        for row in chain(head, rows):
            _write(stream.push(row[columns]))
    finally:
        _write(stream.finish())


def _default_names(library: PatternLibrary, width: int, layout: str | None) -> list[str]:
    """Name the columns of a stream that has no header."""
    if library.body:
        joints = LAYOUTS.get(layout or "", {}).get(width // 3)
        if joints and width % 3 == 0:
            return [f"{joint}_{axis}" for joint in joints for axis in "xyz"]
        raise KinesegError(
            "a body needs a header such as head_x,head_y,head_z, or a layout= that fits"
        )
    if width != len(library.channels):
        raise KinesegError(
            f"has {width} columns, and the templates have {len(library.channels)} channels"
        )
    return library.channels


def _layout(
    head: torch.Tensor, names: list[str], library: PatternLibrary, config: DictConfig
) -> tuple[Motion, torch.Tensor]:
    """Return the first rows as a recording, and the columns that make one of its frames."""
    points = {joint: axes for joint, axes in point_columns(names).items() if "z" in axes}
    if library.body and points:
        columns = torch.tensor([[axes[axis] for axis in "xyz"] for axes in points.values()])
        body = Motion(fps=config.fps, positions=head[:, columns], joints=tuple(points))
        return prepare(body, plain(config)["landmarks"]), columns
    kept = [i for i, name in enumerate(names) if name in library.channels or not is_clock(name)]
    channels = tuple(names[index] for index in kept)
    return Motion(fps=config.fps, values=head[:, kept], channels=channels), torch.tensor(kept)


def _cells(text: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in split_cells(text, delimiter)]


def _rows(lines: Iterable[Line], delimiter: str, width: int) -> Iterator[torch.Tensor]:
    for number, text in lines:
        if len(cells := _cells(text, delimiter)) != width:
            raise FileError(_INPUT, f"expected {width} values, found {len(cells)}", number)
        yield torch.tensor([parse_cell(_INPUT, cell, number) for cell in cells])


def _write(segments: Iterable[Segment]) -> None:
    for segment in segments:
        print(json.dumps(segment.to_dict()), flush=True)
