import numpy as np
import pytest

from kineseg.report import write_figure
from kineseg.report.plots.confusion import label_confusion_figure


def draw(labels):
    names = [*labels, "(unlabelled)"]
    return label_confusion_figure(np.eye(len(names)), names, names, "$title^$")


def row_names(figure):
    return [name.get_text() for name in figure.axes[0].get_yticklabels()]


@pytest.mark.parametrize("count", [2, 95])
def test_names_are_inside_the_picture_and_apart(count):
    figure = draw([f"a rather long label {number}" for number in range(count)])
    (axes,) = figure.axes
    for text in [*axes.get_xticklabels(), *axes.get_yticklabels(), axes.title]:
        assert all(figure.bbox.contains(*corner) for corner in text.get_window_extent().corners())
    first, second = (name.get_window_extent() for name in axes.get_yticklabels()[:2])
    assert not first.overlaps(second)


@pytest.mark.filterwarnings("error")
def test_any_text_is_drawn_as_typed(tmp_path):
    labels = ["$a^$", "ходьба", "の"]  # The last is in Matplotlib's STIX fonts, not its default.
    figure = draw(labels)
    write_figure(tmp_path / "confusion.png", figure)
    assert row_names(figure)[:3] == labels


@pytest.mark.parametrize("pattern", ["x" * 40 + "{}" + "x" * 40, "\U000f0000{}"])
def test_labels_that_cannot_be_shown_are_numbered(pattern):
    names = row_names(draw([pattern.format(letter) for letter in "ab"]))
    assert [name[:3] for name in names] == ["1. ", "2. ", "(un"]


def test_a_share_is_shaded_and_written_in_its_true_row_and_found_column():
    shares = np.array([[0.7, 0.3, 0], [0.004, 0.1, 0.896]])
    (axes,) = label_confusion_figure(shares, ["a", "-"], ["a", "b", "-"], "").axes
    written = {text.get_position(): text.get_text() for text in axes.texts}
    assert written == {(0, 0): "70", (1, 0): "30", (1, 1): "10", (2, 1): "90"}
    np.testing.assert_array_equal(axes.images[0].get_array(), shares)
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Found", "True")
