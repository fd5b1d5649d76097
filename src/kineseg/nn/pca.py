"""Principal component analysis. The axes pass through 0, so centre the rows first if need be."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import normalize

from kineseg.nn.linalg import symmetric_eigen, widest_float_dtype


class PrincipalComponents(NamedTuple):
    """All components of some rows, the strongest first.

    Attributes:
        squares: (components,) sum of the rows' squared projections on each axis.
        axes: (features, components) unit columns, of arbitrary sign.
    """

    squares: Tensor
    axes: Tensor


def principal_components(rows: Tensor, dtype: torch.dtype | None = None) -> PrincipalComponents:
    """Decompose (samples, features) rows by their Gram matrix, in `dtype` or else in their own.

    >>> squares, axes = principal_components(torch.tensor([[0.0, 2], [1, 0], [0, -2]]))
    >>> squares.tolist(), axes[:, 0].abs().tolist()
    ([8.0, 1.0], [0.0, 1.0])
    """
    gram = rows.T @ rows
    return PrincipalComponents(*symmetric_eigen(gram.to(dtype or rows.dtype)))


def principal_axes(rows: Tensor, share: float = 0.95) -> Tensor:
    """Find the fewest leading axes that keep a share of the rows' summed squares.

    Args:
        rows: (samples, features). The cost is cubic in the smaller of the two.
        share: From 0 to 1.

    Returns:
        (features, components) unit columns in the rows' dtype; there is at least one.
    """
    # With more features than samples, the transpose has the same spectrum and is far cheaper.
    dual = rows.shape[1] > len(rows)
    squares, axes = principal_components(rows.T if dual else rows, widest_float_dtype(rows.device))
    count = 1 + int((squares.clamp(min=0).cumsum(0) < share * squares.sum()).sum())
    axes = axes[:, :count].to(rows.dtype)
    return normalize(rows.T @ axes, dim=0) if dual else axes
