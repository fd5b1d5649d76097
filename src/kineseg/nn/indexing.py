"""Picking rows of a tensor."""

from torch import Tensor


def rows_at(table: Tensor, index: Tensor) -> Tensor:
    """Return `table[index]` for an index of any shape. On a CPU this is several times faster."""
    return table.index_select(0, index.flatten()).unflatten(0, index.shape)
