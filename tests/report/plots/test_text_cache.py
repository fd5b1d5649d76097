import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from scipy.ndimage import center_of_mass

from kineseg.report.plots.text_cache import TextCachingRenderer


def ink(renderer, *text, **style):
    figure = Figure(figsize=(3, 3), dpi=100)
    FigureCanvasAgg(figure)
    figure.text(*text, **style)
    figure.draw(renderer)
    return 255 - np.asarray(renderer.buffer_rgba())[..., :3].astype(float)


@pytest.mark.parametrize("rotation", [0, 90, 30])
@pytest.mark.parametrize("text", ["jumping (°)", "Åg\ntwo lines", "7"])
def test_text_is_where_matplotlib_draws_it(text, rotation):
    caching = TextCachingRenderer(300, 300, 100)
    # Another place reuses a drawing, and another colour or size must not.
    for x, style in [(0.2, {}), (0.413, {}), (0.2, {"color": "red"}), (0.2, {"size": 14})]:
        found, expected = (
            ink(renderer, x, 0.3, text, rotation=rotation, **style)
            for renderer in (caching, RendererAgg(300, 300, 100))
        )
        assert found.sum((0, 1)) == pytest.approx(expected.sum((0, 1)), rel=0.06)
        assert center_of_mass(found) == pytest.approx(center_of_mass(expected), abs=2.5)


def test_a_blank_label_draws_nothing():
    assert not ink(TextCachingRenderer(300, 300, 100), 0.5, 0.5, " ").any()
