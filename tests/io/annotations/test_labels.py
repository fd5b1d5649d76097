import pytest

from kineseg import FileError, Segment
from kineseg.io import read_labels, write_labels

HEADER = "start_frame,end_frame,label\n"
CLEAN = HEADER + "0,10,plié\n12,20,run\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").replace("10", "10,0").replace("\n", "\r\n").encode("cp1252"),
        'My take\n\nLabel, Start Frame, End Frame, by\n"run", 12, 20\n,,,\nplié,0,10.0,me'.encode(),
    ],
)
def test_every_spelling_gives_the_same_labels(tmp_path, content):
    (tmp_path / "a.csv").write_bytes(content)
    assert read_labels(tmp_path / "a.csv") == (Segment(0, 10, "plié"), Segment(12, 20, "run"))


def test_labels_survive_the_round_trip(tmp_path):
    labels = ["=1+1", "'=1", "'tis", 'a,"b"', "two\nlines", "舞"]
    segments = tuple(Segment(index, index + 1, label) for index, label in enumerate(labels))
    write_labels(tmp_path / "a.csv", segments)
    assert read_labels(tmp_path / "a.csv") == segments


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "0,10,a\n9,20,b", "line 3: starts at frame 9, so overlaps line 2"),
        (HEADER + "0,10,a\n\n10,21,b", "line 4: ends at frame 21, past the recording's end at 20"),
        (HEADER + "5,5,a", "line 2: ends at frame 5, not after"),
        (HEADER + "0,1.000,a", "line 2: expected a frame number"),
        (HEADER + "0,5,sit, stand", "line 2: has more cells"),
        (HEADER + "0,5", "line 2: has no label"),
        ("0,5,a", "has no header"),
    ],
)
def test_bad_tables_are_refused_by_row(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(FileError, match=f"a.csv.*{message}"):
        read_labels(tmp_path / "a.csv", frames=20)
