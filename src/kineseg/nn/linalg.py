"""Linear algebra that stays finite, with finite gradients, on degenerate input and any device."""

import torch
from torch import Tensor

_EIGEN_BATCH = 16384


def safe_divide(numerator: Tensor, denominator: Tensor) -> Tensor:
    """Divide by a quantity that is never negative; the result is 0 where it vanishes."""
    usable = denominator > torch.finfo(denominator.dtype).tiny ** 0.5
    return torch.where(usable, numerator / torch.where(usable, denominator, 1), 0)


def inverse_root(values: Tensor) -> Tensor:
    """Return 1 / √values, and 0 where they vanish."""
    usable = values > torch.finfo(values.dtype).tiny ** 0.5
    return torch.where(usable, torch.where(usable, values, 1).rsqrt(), 0)


def ridge_solve(gram: Tensor, right: Tensor) -> Tensor:
    """Solve (..., k, k) normal equations for (..., k), with a ridge near rounding error.

    Cholesky, since CUDA's `lstsq` assumes full rank and a motionless joint breaks that.
    """
    size = gram.shape[-1]
    scale = inverse_root(gram.diagonal(dim1=-2, dim2=-1))
    ridge = 8 * size * torch.finfo(gram.dtype).eps
    balanced = gram * scale[..., None] * scale[..., None, :]
    identity = torch.eye(size, dtype=gram.dtype, device=gram.device)
    factor, _ = torch.linalg.cholesky_ex(balanced + ridge * identity)
    return torch.cholesky_solve((right * scale)[..., None], factor)[..., 0] * scale


def regress(columns: list[Tensor], target: Tensor, rows: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Fit a target by least squares, without an intercept.

    Args:
        columns: k regressors, each (..., time). There may be none.
        target: (..., time).
        rows: (..., time), True for the samples to fit.

    Returns:
        The (..., k) coefficients, the (...) sum of squared residuals, and the columns' (..., k, k)
        Gram matrix.
    """
    target = target * rows
    if not columns:
        return target[..., :0], target.square().sum(-1), target[..., :0, None]
    design = torch.stack(columns, dim=-2) * rows[..., None, :]
    gram = design @ design.mT
    coefficients = ridge_solve(gram, (design * target[..., None, :]).sum(-1))
    residuals = target - (design * coefficients[..., None]).sum(-2)
    return coefficients, residuals.square().sum(-1), gram


def widest_float_dtype(device: torch.device) -> torch.dtype:
    """Return float64, or float32 on MPS, which has nothing wider."""
    return torch.float32 if device.type == "mps" else torch.float64


def symmetric_eigen(matrices: Tensor) -> tuple[Tensor, Tensor]:
    """Return the descending (..., n) values and (..., n, n) column vectors of symmetric matrices.

    Unlike `eigh`'s, the gradient is finite at repeated eigenvalues: it leaves out the rotation of
    vectors among those, which is arbitrary.
    """
    detached = matrices.detach()
    # MPS has no eigh, and CUDA's fails on very large batches.
    flat = (detached.cpu() if detached.device.type == "mps" else detached).reshape(
        -1, *detached.shape[-2:]
    )
    parts = [torch.linalg.eigh(part) for part in flat.split(_EIGEN_BATCH)]
    values = (
        torch.cat([part[0] for part in parts]).flip(-1).reshape(detached.shape[:-1]).to(detached)
    )
    vectors = torch.cat([part[1] for part in parts]).flip(-1).reshape(detached.shape).to(detached)
    if not matrices.requires_grad:
        return values, vectors
    # First-order perturbation by a change that is zero, but carries the gradient.
    change = vectors.mT @ (matrices - detached) @ vectors
    gaps = values[..., None, :] - values[..., :, None]
    apart = gaps.abs() > 100 * torch.finfo(gaps.dtype).eps * values.abs().amax(-1)[..., None, None]
    turning = change * apart / gaps.where(apart, 1)
    return values + change.diagonal(dim1=-2, dim2=-1), vectors + vectors @ turning
