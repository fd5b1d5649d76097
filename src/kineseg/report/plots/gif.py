"""A clip as a looping GIF."""

import io
import math
from collections.abc import Iterator
from os import PathLike

import numpy as np
from PIL import Image, ImageDraw

from kineseg.io.atomic import write_atomically
from kineseg.motion import Motion
from kineseg.report.palette import CURVE_COLOURS
from kineseg.report.scene import curves, scene

_SIZE, _RATE, _MOST_FRAMES = 320, 20, 400
# Drawn this much larger and then shrunk, for smooth edges.
_FINE = 2
_SIDES = {"left": "#0072B2", "right": "#D55E00", "centre": "#39404F"}
_YAW, _PITCH = 0.6, 0.2


def write_gif(path: str | PathLike[str], motion: Motion) -> None:
    """Draw a body from the side and above, or plain channels with a cursor, in real time."""
    step = max(1, round(motion.fps / _RATE), math.ceil(motion.frames / _MOST_FRAMES))
    drawn = (_bodies if motion.joints else _channels)(motion, slice(None, None, step))
    first, *rest = (image.reduce(_FINE).quantize(32, dither=Image.Dither.NONE) for image in drawn)
    duration = max(20, round(100 * step / motion.fps) * 10)
    first.save(
        content := io.BytesIO(), "GIF", save_all=True, append_images=rest, duration=duration, loop=0
    )
    write_atomically(path, content.getvalue())


def _canvas() -> tuple[Image.Image, ImageDraw.ImageDraw]:
    image = Image.new("RGB", (_FINE * _SIZE,) * 2, "white")
    return image, ImageDraw.Draw(image)


def _bodies(motion: Motion, frames: slice) -> Iterator[Image.Image]:
    points, centres, bones, heading = scene(motion, frames)
    sin, cos = math.sin(heading + _YAW), math.cos(heading + _YAW)
    view = (
        np.array([[cos, _PITCH * sin, sin], [0, -1, 0], [-sin, _PITCH * cos, cos]])
        * _FINE
        * _SIZE
        / 2.2
    )
    for pose, centre in zip(points, centres * [1, 0, 1], strict=True):
        image, pen = _canvas()
        origin = _FINE * _SIZE * np.array([0.5, 0.86, 0])
        for tile in np.ndindex(7, 7):
            corner = (np.round(2 * centre) + np.array([tile[0] - 3, 0, tile[1] - 3])) / 2
            pen.circle(tuple(((corner - centre) @ view + origin)[:2]), 3, "#CCCED6")
        flat = (pose - centre) @ view + origin
        known = np.isfinite(flat).all(1)
        for a, b, side in sorted(bones, key=lambda bone: np.nansum(flat[list(bone[:2]), 2])):
            if known[a] and known[b]:
                pen.line([tuple(flat[a, :2]), tuple(flat[b, :2])], _SIDES[side], 13)
                pen.circle(tuple(flat[a, :2]), 6, _SIDES[side])
                pen.circle(tuple(flat[b, :2]), 21 if b == 2 else 6, _SIDES[side])
        for point in () if bones else flat[known]:
            pen.circle(tuple(point[:2]), 7, _SIDES["left"])
        yield image


def _channels(motion: Motion, frames: slice) -> Iterator[Image.Image]:
    values, size = np.nan_to_num(curves(motion, frames)[2]), _FINE * _SIZE
    heights = size * (0.95 - 0.9 * (values - values.min(0)) / np.ptp(values, axis=0).clip(1e-12))
    places, (chart, pen) = np.linspace(0, size - 1, len(values)), _canvas()
    for index, own in enumerate(heights.T):
        pen.line(list(zip(places, own, strict=True)), CURVE_COLOURS[index % len(CURVE_COLOURS)], 3)
    for place in places:
        ImageDraw.Draw(image := chart.copy()).line([(place, 0), (place, size)], "black", 3)
        yield image
