"""Saving a matplotlib figure."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from PIL import Image

from kineseg.io.atomic import write_atomically


def write_figure(path: str | PathLike[str], figure: Figure) -> None:
    """Save a figure as a PNG, atomically.

    Args:
        path: The file to write, as a PNG whatever its suffix. Missing folders are made.
        figure: Drawn at its own size and resolution.

    Raises:
        FileError: If the file cannot be written.
    """
    write_atomically(path, figure_png(figure))


def figure_png(figure: Figure) -> bytes:
    """Draw a figure, and return it as a PNG."""
    png = io.BytesIO()
    with ignoring_missing_glyphs():
        figure.savefig(png, format="png", pil_kwargs={"compress_level": 3})
    return png.getvalue()


@contextmanager
def ignoring_missing_glyphs() -> Iterator[None]:
    """Hide a warning: labels and file names may be in a script that the font lacks."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def rendered_png(renderer: RendererAgg) -> bytes:
    """Return what has been drawn on an opaque canvas, as an RGB PNG.

    Pillow tries several filters on every row. On flat colours that takes most of its time, and
    gives no smaller a file than no filter does.
    """
    pixels = np.asarray(renderer.buffer_rgba())
    height, width, _ = pixels.shape
    colours = np.frombuffer(Image.fromarray(pixels).tobytes("raw", "RGB"), np.uint8)
    # Each row starts with its filter's number, and 0 is none.
    rows = np.pad(colours.reshape(height, 3 * width), ((0, 0), (1, 0)))
    per_metre = round(renderer.dpi / 0.0254)
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),  # 8-bit RGB
        b"pHYs": struct.pack(">IIB", per_metre, per_metre, 1),
        b"IDAT": zlib.compress(rows.data, level=1),
        b"IEND": b"",
    }
    parts = [b"\x89PNG\r\n\x1a\n"]
    for kind, content in chunks.items():
        checksum = zlib.crc32(kind + content)
        parts += [struct.pack(">I", len(content)), kind, content, struct.pack(">I", checksum)]
    return b"".join(parts)
