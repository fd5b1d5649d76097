"""Saving a matplotlib figure."""

import io
import warnings
from os import PathLike

from matplotlib.figure import Figure

from kineseg.io.atomic import write_atomically


def write_figure(path: str | PathLike[str], figure: Figure) -> None:
    """Save a figure as a PNG, whole or not at all.

    Args:
        path: The file to write, as a PNG whatever its suffix. Missing folders are made.
        figure: Drawn at its own size and resolution.

    Raises:
        FileError: If the file cannot be written.
    """
    png = io.BytesIO()
    with warnings.catch_warnings():
        # Labels and file names may be in a script that the font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(png, format="png", pil_kwargs={"compress_level": 3})
    write_atomically(path, png.getvalue())
