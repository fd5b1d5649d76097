"""Find where a tracker mistook left for right, and swap the joints back where that is safe."""

import math
import re
from bisect import bisect_right
from dataclasses import replace
from itertools import pairwise

import torch
from torch import Tensor
from torch.nn.functional import cosine_similarity

from kineseg.errors import list_some
from kineseg.motion import Motion
from kineseg.nn.anatomy import LANDMARKS, LIMBS

# At a flip, limbs that trade sides move less than this share as far as limbs that keep theirs,
_CROSSED_SHARE = 0.3
# which would move by over this share of the body's scale in one frame.
_LEAST_JUMP = 0.08
# Two flips this many seconds apart or less are the start and end of one swap.
_BRIEF_S = 1.0
# Hips and shoulders whose axes have a lower cosine face opposite ways, which is impossible.
_TWISTED = -0.3
_MIRRORS = (
    ("left", "right"),
    ("Left", "Right"),
    ("LEFT", "RIGHT"),
    (r"(?<![A-Za-z])L|L$", "R"),
    (r"(?<![A-Za-z])l|l$", "r"),
)


def repair_swaps(motion: Motion) -> Motion:
    """Swap left and right back between a flip of the legs or arms and their flip back.

    Args:
        motion: A body with `landmarks` and `scale`. Limbs on a tree cannot flip, so are skipped.

    Returns:
        The recording with a note on each kind of limb that flips; the same one if none does.
    """
    if motion.parents or motion.frames < 3:
        return motion
    for kind in ("leg", "arm"):
        pairs = zip(LIMBS[f"left_{kind}"], LIMBS[f"right_{kind}"], strict=True)
        found = [pair for pair in pairs if motion.landmarks.keys() >= set(pair)]
        if len(found) >= 2:
            motion = _mend_limbs(motion, kind, found)
    return motion


def _mend_limbs(motion: Motion, kind: str, pairs: list[tuple[str, str]]) -> Motion:
    left = torch.stack([motion.landmark(name).detach() for name, _ in pairs], dim=1)
    right = torch.stack([motion.landmark(name).detach() for _, name in pairs], dim=1)
    # Where limbs pass each other, only the first pair, the hips or shoulders, is far enough apart.
    kept, crossed = (torch.stack([moves.nanmean(1), moves[:, 0]]) for moves in _moves(left, right))
    is_flip = ((crossed < _CROSSED_SHARE * kept) & (kept > _LEAST_JUMP * motion.scale)).any(0)
    flips = (is_flip.nonzero().flatten() + 1).tolist()
    if not flips:
        return motion

    twists = _twists(motion)
    positions = motion.positions.clone()
    twins = _twins(motion.joints)
    repaired: list[tuple[int, int]] = []
    for start, end in pairwise([0, *flips, motion.frames]):
        if repaired and repaired[-1][1] == start:
            continue
        is_inner = start > 0 and end < motion.frames
        is_brief = is_inner and end - start <= min(_BRIEF_S * motion.fps, _until_next(flips, end))
        is_twisted = bool(twists[start:end].nanmedian() < _TWISTED)
        # The rest of the take must be the right way round, or it is the other limbs that flip.
        is_twisted = is_twisted and bool(torch.cat([twists[:start], twists[end:]]).nanmedian() > 0)
        if (is_twisted or is_brief) and _swap(positions, twins, start, end):
            repaired.append((start, end))

    notes = list(motion.notes)
    if repaired:
        spans = list_some([f"{start} to {end}" for start, end in repaired], 4)
        notes.append(
            f"The left and right {kind}s were swapped in frames {spans}; they are swapped back."
        )
    edges = {edge for span in repaired for edge in span}
    if unrepaired := [str(flip) for flip in flips if flip not in edges]:
        at = list_some(unrepaired, 4)
        notes.append(
            f"The left and right {kind}s may be swapped at frames {at}; this is left as is."
        )
    return replace(motion, positions=positions, notes=tuple(notes))


def _until_next(flips: list[int], frame: int) -> float:
    """Count the frames to the next flip, since a flip pairs up with its nearer neighbour."""
    place = bisect_right(flips, frame)
    return flips[place] - frame if place < len(flips) else math.inf


def _moves(left: Tensor, right: Tensor) -> tuple[Tensor, Tensor]:
    """Return (frames - 1, pairs) steps of (frames, pairs, 3) twins that keep sides, and trade."""
    # Steps are taken about the twins' midpoint, which is the same on either reading.
    offsets = (left - right) / 2
    kept = (offsets[1:] - offsets[:-1]).norm(dim=-1)
    crossed = (offsets[1:] + offsets[:-1]).norm(dim=-1)
    return kept, crossed


def _twists(motion: Motion) -> Tensor:
    """Return the (frames,) cosine between the hips' and the shoulders' axes; NaN without them."""
    tracks = dict(zip(LANDMARKS, motion.landmark_positions().detach().unbind(1), strict=True))
    hips = tracks["left_hip"] - tracks["right_hip"]
    shoulders = tracks["left_shoulder"] - tracks["right_shoulder"]
    return cosine_similarity(hips, shoulders, dim=-1)


def _twins(joints: tuple[str, ...]) -> Tensor:
    """Return the (pairs, 2) indices of the joints whose names differ only in their side."""
    indices = {name: index for index, name in enumerate(joints)}
    pairs = []
    for name, index in indices.items():
        mirrored = (re.sub(left, right, name, count=1) for left, right in _MIRRORS)
        if twin := next((other for other in mirrored if other != name and other in indices), None):
            pairs.append((index, indices[twin]))
    return torch.tensor(pairs, dtype=torch.long).reshape(-1, 2)


def _swap(positions: Tensor, twins: Tensor, start: int, end: int) -> bool:
    """Swap, in place, those twins that flip at the edges of a span; say whether any did."""
    gains = torch.zeros(len(twins))
    for edge in {start, end} - {0, len(positions)}:
        around = positions[edge - 1 : edge + 1].detach()
        kept, crossed = _moves(around[:, twins[:, 0]], around[:, twins[:, 1]])
        gains += (kept - crossed)[0].nan_to_num().cpu()
    flipped = twins[gains > 0]
    positions[start:end, flipped.flatten()] = positions[start:end, flipped.flip(1).flatten()]
    return len(flipped) > 0
