import math

import numpy as np
import pytest
import torch

from kineseg.nn.cycle_matching import _SHORTEST, Guess, _best_tiling, match_cycles
from kineseg.nn.periodicity import SeriesBatch, periodogram


def circle(period, samples):
    phase = 2 * math.pi * torch.arange(samples) / period
    return torch.stack([phase.cos(), phase.sin()], dim=1)


def test_means_are_those_of_each_series_alone(device):
    series = [torch.randn(12, 2), torch.randn(9, 2) + 1000]
    batch = SeriesBatch([values.to(device) for values in series])
    edges = torch.tensor([0.5, 3.0, 5.5, 8.0], device=device)
    found = batch.means(torch.tensor(1, device=device), edges, edges.diff())
    expected = series[1].repeat_interleave(2, dim=0)[1:16].view(3, 5, 2).mean(1)
    torch.testing.assert_close(found.cpu(), expected)


def test_the_periodogram_peaks_at_each_series_period(device):
    periods = np.arange(10.0, 50.0)
    series = [circle(16, 200), circle(31, 130) + torch.arange(130)[:, None] / 100, circle(40, 15)]
    strength = periodogram(SeriesBatch([s.to(device) for s in series]), periods.tolist()).strength
    assert periods[strength[:2].argmax(1).tolist()].tolist() == [16, 31]
    assert not strength[2].any()
    alone = periodogram(SeriesBatch([series[1]]), periods.tolist()).strength
    torch.testing.assert_close(strength[1].cpu(), alone[0], atol=1e-4, rtol=1e-3)


def test_cycles_of_changing_length_are_found_between_idle_ends(device):
    lengths = [30, 36, 44, 32]
    idle = torch.tensor([1.0, 0.0]).expand(50, 2)
    series = torch.cat([idle, *(circle(n, n) for n in lengths), idle]).to(device)
    (found,) = match_cycles(SeriesBatch([series]), [Guess(0, 34.0, 50.0)], 0.4, 0.15)
    assert found.spans.mean(1).tolist() == pytest.approx([65, 98, 138, 176], abs=5)


@pytest.mark.parametrize("places", [23, 40, 97])
def test_the_tiling_gains_as_much_as_a_plain_dynamic_programme(places):
    gains = torch.randn(3, places, 2, 16) - 1.5
    starts, sizes = _best_tiling(gains)
    for row in range(3):
        totals = []
        for table in gains[row].unbind(1):
            best = [0.0] * (places + 30)
            for place in reversed(range(places)):
                taken = [gain + best[place + _SHORTEST + k] for k, gain in enumerate(table[place])]
                best[place] = max(best[place + 1], *taken)
            totals.append(best[0])
        table = gains[row, :, np.argmax(totals)]
        used = sizes[row] > 0
        gained = table[starts[row, used], sizes[row, used] - _SHORTEST].sum()
        assert float(gained) == pytest.approx(float(max(totals)), abs=1e-4)


def test_a_batch_stays_on_its_device_without_a_sync(fake_device):
    batch = SeriesBatch([torch.empty(40, 2, device=fake_device)])
    edges = torch.empty(5, device=fake_device)
    which = torch.zeros(5, dtype=torch.long, device=fake_device)
    assert batch.means(which, edges, edges.diff()).device == fake_device
