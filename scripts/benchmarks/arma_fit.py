"""Time ARMA(2, 1) on 10,000 synthetic windows of 100 samples, beside a statsmodels loop."""

import numpy as np
import torch
from scipy.signal import lfilter
from statsmodels.tsa.arima.estimators.hannan_rissanen import hannan_rissanen
from stopwatch import DEVICE, header, seconds

from kineseg.nn import ARMA

windows = lfilter([1, 0.4], [1, -0.9, 0.5], np.random.default_rng(0).normal(size=(10_000, 100)))
# Without the third stage, statsmodels computes the same estimate.
peer = seconds(lambda: [hannan_rissanen(w, 2, 1, unbiased=False) for w in windows], 1)
header("Fit", "Time", "Speed-up")
print(f"| statsmodels `hannan_rissanen`, looped | {peer:.2f} s | 1 |")
for dtype in (torch.float32, torch.float64)[: 1 if DEVICE.type == "mps" else 2]:
    batch = torch.tensor(windows, dtype=dtype, device=DEVICE)
    ours = seconds(lambda batch=batch: ARMA(2, 1)(batch), 7)
    print(f"| `kineseg.nn.ARMA`, {dtype} | {1000 * ours:.0f} ms | {peer / ours:.0f} |")
