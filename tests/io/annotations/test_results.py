import json

import pytest

from kineseg import FileError, Segment
from kineseg.io import read_result, write_labels, write_result
from kineseg.io.atomic import write_atomically

# A released format: every later version must open this as it is.
FORMAT_1 = """{"format": 1, "source": "舞.bvh", "segmenter": "auto", "fps": 30.0, "frames": 90,
"settings": {"count": null}, "notes": ["A note."], "segments": [
{"start_frame": 0, "end_frame": 40, "start_s": 0.0, "end_s": 1.333, "label": "A"},
{"start_frame": 40, "end_frame": 90, "start_s": 1.333, "end_s": 3.0, "label": "B",
 "confidence": 0.9}]}"""


def test_format_1_opens_whole(tmp_path):
    path = tmp_path / "a.segments.json"
    path.write_text(FORMAT_1, encoding="utf-8")
    write_result(path, read_result(path))
    assert json.loads(path.read_text(encoding="utf-8")) == json.loads(FORMAT_1)


@pytest.mark.parametrize(
    ("text", "message"),
    [("{", "not valid JSON"), ("[]", "not a kineseg"), ('{"format": 9}', "upgrade")],
)
def test_other_files_are_refused(tmp_path, text, message):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(FileError, match=message):
        read_result(tmp_path / "a.json")


def test_labels_stay_text_in_a_spreadsheet(tmp_path):
    write_labels(tmp_path / "a.csv", [Segment(0, 1, "=1+1"), Segment(1, 2, "a,b")])
    lines = (tmp_path / "a.csv").read_text().splitlines()
    assert lines == ["start_frame,end_frame,label", "0,1,'=1+1", '1,2,"a,b"']


def test_a_failed_write_leaves_nothing_behind(tmp_path):
    (tmp_path / "taken").mkdir()
    with pytest.raises(FileError, match="cannot be written"):
        write_atomically(tmp_path / "taken", "text")
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]
