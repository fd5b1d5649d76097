"""Pictures that workers draw."""

import os
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from kineseg.cli import main
from kineseg.data.synthetic import perform
from kineseg.io import write_npz
from kineseg.runs.results import drawing
from kineseg.runs.results.drawing import PictureRenderer

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="workers draw only on Linux")


def test_workers_write_the_files_of_one_process(tmp_path):
    for number in range(3):
        motion = perform([("squat", 7 + number)], fps=20, seed=number).motion
        write_npz(tmp_path / "in" / f"{number}.npz", motion)
    written = []
    for workers in (0, 2):
        output = tmp_path / f"out{workers}"
        settings = ["segmenter=repetitions", f"workers={workers}", f"output={output}"]
        assert main(["segment", str(tmp_path / "in"), *settings]) == 0
        written.append({path.name: path.read_bytes() for path in output.glob("*.png")})
    assert {"2.timeline.png", "2.repetitions.png"} <= written[0].keys()
    assert written[0] == written[1]


def die(packed):
    os._exit(1)


def test_a_dead_worker_loses_no_picture(take, monkeypatch):
    monkeypatch.setattr(drawing, "_draw_in_worker", die)
    expected = PictureRenderer().draw(take.motion, take.truth)
    with closing(PictureRenderer(workers=2)) as renderer:
        # The first is under way when the pool breaks, and the second comes after.
        for _ in range(2):
            assert renderer.start(take.motion, take.truth)() == expected


def is_running(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def test_workers_end_when_their_run_is_killed():
    program = (
        "import multiprocessing, time\n"
        "from kineseg.runs.results.drawing import PictureRenderer\n"
        "renderer = PictureRenderer(workers=2)\n"
        "renderer._started_pool().submit(int).result()\n"
        "print(*(child.pid for child in multiprocessing.active_children()), flush=True)\n"
        "time.sleep(60)"
    )
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as run:
        workers = list(map(int, run.stdout.readline().split()))
        run.kill()
    assert len(workers) == 2
    deadline = time.monotonic() + 30
    while any(map(is_running, workers)) and time.monotonic() < deadline:
        time.sleep(0.1)
    assert not any(map(is_running, workers))
