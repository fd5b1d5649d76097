"""Several processes, and signals."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
import torch

from kineseg.cli import main

pytestmark = pytest.mark.usefixtures("in_empty_folder")

COMMAND = [sys.executable, "-m", "kineseg"]
SLOW = """
import os, time
from kineseg.segmenters import AutoSegmenter

class Slow(AutoSegmenter):
    def forward(self, motions):
        rank = os.environ.get("LOCAL_RANK", "0")
        with open(f"rank{rank}", "a") as file:
            print(*[os.getpid()] * len(motions), file=file)
        time.sleep(float(os.environ.get(f"SLEEP{rank}", 0)))
        return super().forward(motions)
"""
SHORT_TIMEOUT = """
import datetime, os, pathlib, time
from lightning.pytorch.strategies import DDPStrategy

def impatient():
    # The processes must also meet within the timeout.
    pathlib.Path(f"ready{os.environ['LOCAL_RANK']}").touch()
    while not (os.path.exists("ready0") and os.path.exists("ready1")):
        time.sleep(0.01)
    return DDPStrategy(timeout=datetime.timedelta(seconds=10))
"""


@pytest.fixture
def slow_segment(labelled):
    Path("slow.py").write_text(SLOW)
    shutil.copytree(labelled, "in")
    return ["segment", "in", "plot=false", "segmenter._target_=slow.Slow"]


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_running(pid):
    status = Path(f"/proc/{pid}/stat")
    return status.exists() and status.read_text().split()[2] != "Z"


@pytest.mark.parametrize(("trainer", "busy_rank"), [("cpu", 0), ("ddp_cpu", 1)])
def test_sigterm_stops_segmenting_in_every_process(slow_segment, trainer, busy_rank):
    environment = os.environ | {f"SLEEP{busy_rank}": "100"}
    mark = Path(f"rank{busy_rank}")
    with subprocess.Popen([*COMMAND, *slow_segment, f"trainer={trainer}"], env=environment) as run:
        wait_until(lambda: mark.exists() and mark.read_text())
        run.terminate()
        assert run.wait(60) == 143
    wait_until(lambda: not is_running(mark.read_text().split()[0]))
    assert not Path("out/summary.csv").exists()


@pytest.mark.parametrize(("sent", "status"), [(signal.SIGTERM, 143), (signal.SIGINT, 130)])
def test_a_stopped_training_fails_and_can_be_resumed(quick_training, sent, status):
    endless = [*quick_training, "trainer.max_epochs=100000", "callbacks=null"]
    with subprocess.Popen(
        [*COMMAND, *endless], preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as run:
        wait_until(Path("out/last.ckpt").exists)
        run.send_signal(sent)
        assert run.wait(60) == status
    epochs = torch.load("out/last.ckpt", weights_only=True)["epoch"] + 2
    assert main([*quick_training, f"trainer.max_epochs={epochs}", "resume=true"]) == 0


def test_unfinished_files_are_shared_evenly_and_the_slowest_is_waited_for(slow_segment):
    for number in range(4):
        shutil.copy("in/p0_a.npz", f"in/{number}.npz")
    assert main(slow_segment) == 0
    # The first and third by size, which dealing all files in turn would give to one process.
    order = sorted(sorted(Path("in").glob("*.npz")), key=lambda path: -path.stat().st_size)
    for path in ("rank0", *(f"out/{path.stem}.segments.json" for path in order[0:3:2])):
        os.remove(path)
    Path("impatience.py").write_text(SHORT_TIMEOUT)
    strategy = "trainer.strategy={_target_:impatience.impatient}"
    # Two processes, as srun -n 2 starts them.
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = str(probe.getsockname()[1])
    common = {"SLURM_NTASKS": "2", "SLURM_NODEID": "0", "MASTER_PORT": port, "SLEEP1": "14"}
    runs = [
        subprocess.Popen(
            [*COMMAND, *slow_segment, "trainer=ddp", strategy, "trainer.devices=2"],
            env=os.environ
            | common
            | dict.fromkeys(("SLURM_PROCID", "SLURM_LOCALID", "LOCAL_RANK"), rank)
            | {"CUDA_VISIBLE_DEVICES": ""},
            stderr=subprocess.PIPE,
            text=True,
        )
        for rank in "01"
    ]
    errors = [run.communicate(timeout=90)[1] for run in runs]
    assert [run.returncode for run in runs] == [0, 0], errors
    assert "".join(errors).count("There is no GPU") == 1
    assert [len(Path(f"rank{rank}").read_text().split()) for rank in "01"] == [1, 1]
