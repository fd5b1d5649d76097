import pytest

from kineseg.data.synthetic import perform


@pytest.fixture(scope="session")
def body():
    """(frames, 15, 3) landmarks of a short walk at 30 Hz, in centimetres."""
    return perform([("walk", 2)], fps=30).motion.landmark_positions().numpy().round(3)


@pytest.fixture
def write_rows(tmp_path):
    """Return a function that writes rows of cells as a text table, and returns its path."""

    def write(*rows, name="take.csv", delimiter=","):
        lines = (delimiter.join(map(str, row)) + "\n" for row in rows)
        (tmp_path / name).write_text("".join(lines), encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture(scope="session")
def arranged(body):
    """Return a function that puts `body` in the order of some names, the neck for any others."""
    from kineseg.nn import LANDMARKS

    same = {"nose": "head", "left_ear": "head", "right_ear": "head", "mid_hip": "pelvis"}

    def arrange(names):
        homes = [same.get(name, name) for name in names]
        return body[:, [LANDMARKS.index(home if home in LANDMARKS else "neck") for home in homes]]

    return arrange
