"""A clip as a looping GIF."""

import io
import math
from collections.abc import Iterator, Sequence
from os import PathLike

import numpy as np
from PIL import Image, ImageDraw

from kineseg.io.atomic import write_atomically
from kineseg.motion import Motion
from kineseg.nn.anatomy import LANDMARKS
from kineseg.report.palette import CURVE_COLOURS, SIDE_COLOURS
from kineseg.report.scene import curves, scene

_SIZE_PIXELS = 320
_RATE_HZ = 20
_MAX_FRAMES = 400
_PALETTE_SIZE = 32
# Browsers slow down a GIF with shorter frames.
_MIN_FRAME_MS = 20

# Drawn this much larger and then shrunk, for smooth edges.
_SUPERSAMPLING = 2
_CANVAS_PIXELS = _SUPERSAMPLING * _SIZE_PIXELS

_FLOOR_COLOUR = "#CCCED6"
_HEAD = LANDMARKS.index("head")

# The view: radians round from the front, drop per unit of depth, and width in body scales.
_YAW = 0.6
_TILT = 0.2
_VIEW_WIDTH = 2.2
# Where the floor under the body's centre is drawn, with its depth.
_ORIGIN = _CANVAS_PIXELS * np.array([0.5, 0.86, 0])


def write_gif(path: str | PathLike[str], motion: Motion) -> None:
    """Write a looping GIF, 320 pixels square, that plays a recording in real time.

    It has about 20 frames a second, and fewer where that would make more than 400.

    Args:
        path: The file to write. Missing folders are made.
        motion: The clip. A body is seen from the side and above; plain channels are drawn as
            curves under a moving cursor.

    Raises:
        FileError: If the file cannot be written.
    """
    step = max(1, round(motion.fps / _RATE_HZ), math.ceil(motion.frames / _MAX_FRAMES))
    draw_frames = _body_images if motion.joints else _channel_images
    images = [
        image.reduce(_SUPERSAMPLING).quantize(_PALETTE_SIZE, dither=Image.Dither.NONE)
        for image in draw_frames(motion, slice(None, None, step))
    ]
    # GIF counts time in hundredths of a second.
    centiseconds = round(100 * step / motion.fps)
    frame_ms = max(_MIN_FRAME_MS, 10 * centiseconds)
    gif = io.BytesIO()
    images[0].save(gif, "GIF", save_all=True, append_images=images[1:], duration=frame_ms, loop=0)
    write_atomically(path, gif.getvalue())


def _blank_image() -> Image.Image:
    return Image.new("RGB", (_CANVAS_PIXELS, _CANVAS_PIXELS), "white")


def _body_images(motion: Motion, frames: slice) -> Iterator[Image.Image]:
    shown = scene(motion, frames)
    projection = _oblique_projection(shown.heading + _YAW)
    floor_centres = shown.centres * [1, 0, 1]
    for pose, centre in zip(shown.points, floor_centres, strict=True):
        image = _blank_image()
        draw = ImageDraw.Draw(image)
        projected = (pose - centre) @ projection + _ORIGIN
        if shown.is_figure:
            _draw_floor(draw, centre, projection)
            _draw_skeleton(draw, projected, shown.bones)
        else:
            _draw_markers(draw, projected, shown.bones)
        yield image


def _oblique_projection(yaw: float) -> np.ndarray:
    """Return the (3, 3) matrix that takes a row of body scales to pixels: right, down and near."""
    sin = math.sin(yaw)
    cos = math.cos(yaw)
    directions = np.array([[cos, _TILT * sin, sin], [0, -1, 0], [-sin, _TILT * cos, cos]])
    return directions * _CANVAS_PIXELS / _VIEW_WIDTH


def _draw_floor(draw: ImageDraw.ImageDraw, centre: np.ndarray, projection: np.ndarray) -> None:
    """Dot a fixed grid, half a body scale apart, so that travel shows as the view follows."""
    nearest_node = np.round(2 * centre)
    for across in range(-3, 4):
        for along in range(-3, 4):
            position = (nearest_node + np.array([across, 0, along])) / 2
            x, y, _ = (position - centre) @ projection + _ORIGIN
            draw.circle((x, y), radius=3, fill=_FLOOR_COLOUR)


def _draw_skeleton(
    draw: ImageDraw.ImageDraw, projected: np.ndarray, bones: Sequence[tuple[int, int, str]]
) -> None:
    """Draw the bones between (points, 3) projected points, far ones first."""
    is_present = np.isfinite(projected).all(1)
    nearness = projected[:, 2]
    far_to_near = sorted(bones, key=lambda bone: np.nansum(nearness[[bone[0], bone[1]]]))
    for parent, child, side in far_to_near:
        if not (is_present[parent] and is_present[child]):
            continue
        start = tuple(projected[parent, :2])
        end = tuple(projected[child, :2])
        colour = SIDE_COLOURS[side]
        draw.line([start, end], fill=colour, width=13)
        draw.circle(start, radius=6, fill=colour)
        draw.circle(end, radius=21 if child == _HEAD else 6, fill=colour)


def _draw_markers(
    draw: ImageDraw.ImageDraw, projected: np.ndarray, links: Sequence[tuple[int, int, str]]
) -> None:
    is_present = np.isfinite(projected).all(1)
    for first, second, side in links:
        if is_present[first] and is_present[second]:
            ends = [tuple(projected[first, :2]), tuple(projected[second, :2])]
            draw.line(ends, fill=SIDE_COLOURS[side], width=6)
    for x, y, _ in projected[is_present]:
        draw.circle((x, y), radius=7, fill=SIDE_COLOURS["centre"])


def _channel_images(motion: Motion, frames: slice) -> Iterator[Image.Image]:
    _, _, values = curves(motion, frames)
    values = np.nan_to_num(values)
    # Each channel fills the middle nine tenths of the height.
    ranges = np.ptp(values, axis=0).clip(1e-12)
    rises = 0.9 * (values - values.min(0)) / ranges
    ys = _CANVAS_PIXELS * (0.95 - rises)
    xs = np.linspace(0, _CANVAS_PIXELS - 1, len(values))

    chart = _blank_image()
    draw = ImageDraw.Draw(chart)
    for index, channel_ys in enumerate(ys.T):
        colour = CURVE_COLOURS[index % len(CURVE_COLOURS)]
        draw.line(list(zip(xs, channel_ys, strict=True)), fill=colour, width=3)
    for x in xs:
        image = chart.copy()
        ImageDraw.Draw(image).line([(x, 0), (x, _CANVAS_PIXELS)], fill="black", width=3)
        yield image
