"""Quaternions, as files store them: x, y, z and then w."""

import numpy as np


def quaternion_matrices(quaternions: np.ndarray) -> np.ndarray:
    """Map (..., 4) quaternions to (..., 3, 3) rotations; NaN where one is missing or zero."""
    from scipy.spatial.transform import Rotation  # Slow to import.

    with np.errstate(over="ignore", invalid="ignore"):
        lengths = np.linalg.norm(quaternions, axis=-1)
    is_valid = np.isfinite(lengths) & (lengths > 0)
    matrices = np.full((*quaternions.shape[:-1], 3, 3), np.nan)
    if is_valid.any():
        matrices[is_valid] = Rotation.from_quat(quaternions[is_valid]).as_matrix()
    return matrices


def slerp(start: np.ndarray, end: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Interpolate (n, 4) unit quaternions along the shorter arc, by (n, 1) fractions."""
    cosines = np.sum(start * end, axis=-1, keepdims=True)
    end = np.where(cosines < 0, -end, end)
    # sinc keeps the weights finite where the two coincide.
    half_turns = np.arccos(np.minimum(abs(cosines), 1)) / np.pi
    start_weights = (1 - shares) * np.sinc((1 - shares) * half_turns)
    end_weights = shares * np.sinc(shares * half_turns)
    return (start_weights * start + end_weights * end) / np.sinc(half_turns)
