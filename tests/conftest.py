import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import torch

from kineseg import Segmentation
from kineseg.data.synthetic import perform
from kineseg.io import write_bvh

# Looking for doctests in these would register the stand-in device in the tests' own process.
collect_ignore = ["accelerator/stand_in.py", "accelerator/workloads.py"]

# The fields of a result whose floats may be rounded differently in a batch or on another device.
COMPUTED_FIELDS = ("confidence", "measures", "probabilities", "details")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real recordings; tests that use it skip without one."""
    root = Path(os.environ.get("KINESEG_DATA", ""))
    if not (root / "actions").is_dir():
        pytest.skip("real recordings not found: set KINESEG_DATA to their folder")
    return root.resolve()


def differences(actual, expected, path, is_computed=False):
    """Yield a line for each place at which two nests of dicts and lists differ."""
    if isinstance(actual, dict) and isinstance(expected, dict):
        for key in actual.keys() ^ expected.keys():
            yield f"{path}.{key} is {'unexpected' if key in actual else 'missing'}"
        for key in actual.keys() & expected.keys():
            is_within = is_computed or key in COMPUTED_FIELDS
            yield from differences(actual[key], expected[key], f"{path}.{key}", is_within)
    elif isinstance(actual, list | tuple) and isinstance(expected, list | tuple):
        if len(actual) != len(expected):
            yield f"{path} has {len(actual)} items, expected {len(expected)}"
        for index, pair in enumerate(zip(actual, expected, strict=False)):
            yield from differences(*pair, f"{path}[{index}]", is_computed)
    else:
        if is_computed and isinstance(expected, float):
            # Rounding to three decimals or four digits can turn a tiny change into a whole step.
            expected = pytest.approx(expected, rel=1e-3, abs=1.5e-3, nan_ok=True)
        if actual != expected:
            yield f"{path} is {actual!r}, expected {expected!r}"


@pytest.fixture(scope="session")
def assert_same_result():
    """Compare all of `to_dict()` for two `Segmentation`s, or for two lists of them.

    `==` on segments ignores their confidence, children, measures and Effort. Here only the floats
    in `COMPUTED_FIELDS` have a tolerance.
    """

    def content(results):
        if isinstance(results, Segmentation):
            return results.to_dict()
        return [result.to_dict() for result in results]

    def check(actual, expected):
        __tracebackhide__ = True
        lines = sorted(differences(content(actual), content(expected), "result"))
        assert not lines, "\n".join(lines)

    return check


@pytest.fixture(params=["cpu", "cuda"])
def device(request):
    if request.param == "cuda" and not torch.cuda.is_available():
        pytest.skip("no CUDA device")
    return torch.device(request.param)


@pytest.fixture
def fake_device():
    """A device with no data, on which mixing devices or reading a value raises."""
    from torch._subclasses.fake_tensor import FakeTensorMode

    with FakeTensorMode(allow_non_fake_inputs=True):
        yield torch.device("meta")


@pytest.fixture(scope="session")
def stand_in():
    """Call a function of `accelerator/workloads.py`, in the one process that has the device."""
    command = [sys.executable, Path(__file__).parent / "accelerator" / "workloads.py"]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as worker:

        def call(*request):
            print(json.dumps(request), file=worker.stdin, flush=True)
            answer = json.loads(worker.stdout.readline())
            if "error" in answer:
                raise RuntimeError(answer["error"])
            return answer["value"]

        yield call


@pytest.fixture(scope="module")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("no browser: install Chromium to test the viewer")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture(autouse=True)
def seed():
    torch.manual_seed(0)


@pytest.fixture(scope="session")
def take():
    """A synthetic take whose first and last actions are the same."""
    return perform([("walk", 5), ("jump", 5), ("punch", 5), ("walk", 5)])


@pytest.fixture
def bvh_file(tmp_path):
    motion = perform([("walk", 4), ("squat", 5)], fps=20).motion
    write_bvh(tmp_path / "take.bvh", motion.animation, motion.fps)
    return tmp_path / "take.bvh"
