"""Run the modules that compile whole through `torch.compile`'s default back end.

On the CPU this needs a C++ compiler. Values and gradients must equal the eager ones.
"""

import torch
from stopwatch import DEVICE, header, seconds

from kineseg.nn import ARMA, ForwardKinematics, SVDSimilarity, euler_to_matrix


def with_gradient(function, inputs):
    """Return a function's values, and the gradient of their sum."""
    values = function(inputs)
    (gradient,) = torch.autograd.grad(values.sum(), inputs)
    return values, gradient


def row(title, function, shape):
    inputs = torch.randn(shape, device=DEVICE, requires_grad=True)
    compiled = torch.compile(function, fullgraph=True)
    compiling = seconds(lambda: with_gradient(compiled, inputs), repeat=1)
    found = with_gradient(compiled, inputs)
    expected = with_gradient(function, inputs)
    torch.testing.assert_close(found, expected, rtol=1e-3, atol=1e-3)
    before = seconds(lambda: with_gradient(function, inputs))
    after = seconds(lambda: with_gradient(compiled, inputs))
    times = f"{compiling:.0f} s | {1000 * before:.1f} ms | {1000 * after:.1f} ms"
    print(f"| {title} | {times} | {before / after:.1f} |", flush=True)


if __name__ == "__main__":
    torch.manual_seed(0)
    # A root with four chains of three joints.
    parents = [-1, 0, 1, 2, 0, 4, 5, 0, 7, 8, 0, 10, 11]
    kinematics = ForwardKinematics(parents, torch.rand(len(parents), 3)).to(DEVICE)
    arma = ARMA(2, 1)
    similarity = SVDSimilarity()
    header("Forward and backward", "First call", "Eager", "Compiled", "Speed-up")
    row(
        "`ForwardKinematics`, 4,096 poses",
        lambda angles: kinematics(euler_to_matrix(angles, "ZXY")),
        (4096, len(parents), 3),
    )
    row("`ARMA(2, 1)`, 1,024 series", lambda series: arma(series).ar, (1024, 100))
    row(
        "`SVDSimilarity`, 64 against 64",
        lambda motions: similarity(motions, motions.flip(0) + 1),
        (64, 100, 22),
    )
