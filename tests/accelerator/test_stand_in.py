"""Every method runs on the stand-in device with the CPU's results."""

from pathlib import Path

import pytest
from torch.utils._pytree import tree_flatten

from kineseg import Segmentation

CONFIGS = Path(__file__).parents[2] / "configs" / "segmenter"
EFFORT = ["effort", "effort_measurements"]
METHODS = [*sorted(path.stem for path in CONFIGS.glob("*.yaml")), *EFFORT]
# These take many small steps, each of which is slow on the stand-in.
SEQUENTIAL = ["arma_paper", "haca", "lma_paper", "repetitions_paper"]
BATCHED = ["auto", "moves", "examples", "labeller", "bp", "repetitions", "full", *EFFORT]


@pytest.fixture
def assert_same(assert_same_result):
    """Compare two of the worker's answers: whole results, and the curves behind them."""

    def results(takes):
        return [Segmentation.from_dict(take["result"]) for take in takes if "result" in take]

    def check(found, expected):
        assert_same_result(results(found), results(expected))
        values, structure = tree_flatten([take["curves"] for take in found])
        expected_values, expected_structure = tree_flatten([take["curves"] for take in expected])
        assert structure == expected_structure
        assert values == pytest.approx(expected_values, rel=1e-3, abs=1.5e-3, nan_ok=True)

    return check


@pytest.mark.parametrize(
    ("expression", "launches", "syncs"),
    [
        ("device[1:].view(2, 1)", 0, 0),
        ("(device + host[0]).sum()", 2, 0),
        ("device[host.long()]", 1, 0),
        ("device[0].item()", 0, 1),
        ("device.tolist()", 1, 1),
        ("device[device > 0]", 2, 1),
    ],
)
def test_it_counts_launches_and_syncs(stand_in, expression, launches, syncs):
    assert stand_in("evaluate", expression) == {"launches": launches, "syncs": syncs}


@pytest.mark.parametrize(
    "expression",
    ["device + host", "device @ host", "host[device.long()]", "host[0].add_(device[0])"],
)
def test_it_refuses_the_mixes_that_cuda_refuses(stand_in, expression):
    with pytest.raises(RuntimeError, match="mixes tensors"):
        stand_in("evaluate", expression)


@pytest.mark.parametrize("name", METHODS)
def test_a_method_gives_the_results_of_the_cpu(stand_in, name, assert_same):
    takes = ("clips", 1) if name in SEQUENTIAL else ("bodies", 2)
    found = stand_in("on_device", name, *takes)
    assert found["launches"] > 0
    assert_same(found["results"], stand_in("on_host", name, *takes))


@pytest.mark.parametrize("kind", ["points", "channels"])
@pytest.mark.parametrize("name", ["auto", "moves", "discover", "examples", "repetitions", "full"])
def test_it_does_so_without_a_body(stand_in, name, kind, assert_same):
    found = stand_in("on_device", name, kind, 3)
    assert_same(found["results"], stand_in("on_host", name, kind, 3))


@pytest.mark.parametrize("name", BATCHED)
def test_a_take_gets_the_same_result_in_a_batch_as_alone(stand_in, name, assert_same):
    # `bp` refuses the last of these takes, which lacks a wrist.
    count = 7 if name == "bp" else 8
    found = stand_in("on_device", name, "mixed", count)
    assert_same(found["results"], stand_in("on_host", name, "mixed", count))


@pytest.mark.parametrize("name", BATCHED)
def test_four_times_the_takes_cost_hardly_more_launches_or_syncs(stand_in, name):
    few = stand_in("on_device", name, "bodies", 8)
    many = stand_in("on_device", name, "bodies", 32)
    assert many["launches"] <= 1.3 * few["launches"]
    assert many["syncs"] <= 1.3 * few["syncs"]


@pytest.mark.parametrize("name", ["bp", "labeller", "effort"])
def test_a_model_trains_with_the_losses_of_the_cpu(stand_in, name):
    found = stand_in("training", name, True)
    assert found["stepping"] > 0
    assert (found["building"] > 0) == (name == "effort")
    assert found["losses"][2] < found["losses"][0]
    assert found["losses"] == pytest.approx(stand_in("training", name, False)["losses"], rel=1e-3)
