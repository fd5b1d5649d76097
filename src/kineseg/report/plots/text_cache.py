"""A renderer that rasterises each text once, since one timeline's labels recur in the next."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties

_CACHE_SIZE = 512
# Pixels around a text's box, for glyphs that overhang it.
_MARGIN = 3


class TextCachingRenderer(RendererAgg):
    """Agg, with horizontal and vertical text copied from earlier drawings, to the nearest pixel."""

    def __init__(self, width: int, height: int, dpi: float) -> None:
        super().__init__(width, height, dpi)
        self._raster = lru_cache(_CACHE_SIZE)(self._rasterise)

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        """Draw a line of text whose baseline starts `x` from the left and `y` from the top."""
        if ismath or angle not in (0, 90):
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        pixels, below = self._raster(s, prop.copy(), gc.get_rgb())
        left = _MARGIN
        if angle == 90:
            left, below = len(pixels) - below, _MARGIN
            pixels = np.rot90(pixels)
        self.draw_image(gc, round(x) - left, round(self.height - y) - below, pixels[::-1])

    def _rasterise(self, text: str, font: FontProperties, colour: Any) -> tuple[np.ndarray, int]:
        """Return a horizontal text's (rows, columns, 4) pixels, and the rows below its baseline."""
        width, height, descent = self.get_text_width_height_descent(text, font, False)
        below = math.ceil(descent) + _MARGIN
        rows = math.ceil(height - descent) + _MARGIN + below
        scratch = RendererAgg(math.ceil(width) + 2 * _MARGIN, rows, self.dpi)
        context = scratch.new_gc()
        context.set_foreground(colour)
        scratch.draw_text(context, _MARGIN, rows - below, text, font, 0)
        return np.array(scratch.buffer_rgba()), below
