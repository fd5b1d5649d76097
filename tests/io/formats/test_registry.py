import json
import subprocess
import sys

import pytest

import kineseg
from kineseg.io.formats.registry import reads

NEW_FORMAT = """
import numpy as np

from kineseg.io.formats.registry import reads


@reads(
    ".glove",
    sniff=lambda path: path.read_text()[0].isdigit(),
    sidecars={".cal": "is a calibration: give its .glove file"},
)
def read_glove(reading):
    reading.format = "Glove"
    reading.clock.rate = 50
    return reading.channels(np.loadtxt(reading.path), ["thumb", "index"])
"""

# Extending the package's path is the same as putting the file in the package.
PROGRAM = """
import json, sys
from pathlib import Path

import kineseg.io.formats
from kineseg.io.discovery import find_recordings

folder = Path(sys.argv[1])
kineseg.io.formats.__path__.append(str(folder / "formats"))
motion = kineseg.load(folder / "take.GLOVE")
seen = {
    "loaded": [motion.format, motion.fps, motion.frames, motion.source],
    "in folder": [recording.name for recording in find_recordings([folder])[0]],
    "by pattern": [recording.name for recording in find_recordings(folder.glob("take.*"))[0]],
}
for name in ("take.cal", "other.xyz"):
    try:
        kineseg.load(folder / name)
    except kineseg.FileError as error:
        seen[name] = error.cause
print(json.dumps(seen))
"""


def test_a_new_format_is_one_new_module(tmp_path):
    (tmp_path / "formats").mkdir()
    (tmp_path / "formats" / "glove.py").write_text(NEW_FORMAT)
    (tmp_path / "take.GLOVE").write_text("1 2\n3 4\n5 6\n")
    for name in ("notes.glove", "take.cal", "other.xyz"):
        (tmp_path / name).write_text("words")
    command = [sys.executable, "-c", PROGRAM, tmp_path]
    seen = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert seen["loaded"] == ["Glove", 50, 3, "take.GLOVE"]
    assert seen["in folder"] == seen["by pattern"] == ["take.GLOVE"]
    assert seen["take.cal"] == "is a calibration: give its .glove file"
    assert ".glb, .glove, .gltf" in seen["other.xyz"]


def test_a_suffix_has_one_reader(bvh_file):
    with pytest.raises(ValueError, match=r"formats\.bvh already reads \.bvh"):
        reads(".bvh")(lambda reading: None)
    assert kineseg.load(bvh_file).format == "BVH"
