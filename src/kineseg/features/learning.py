"""A recording as the pose series that `examples` and `labeller` learn from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import torch
from torch import Tensor
from torch.nn.functional import normalize

from kineseg.errors import KinesegError, list_some
from kineseg.features.batch import MotionBatch
from kineseg.features.pose import velocity
from kineseg.motion import BODY, CHANNELS, POINTS, Motion
from kineseg.nn.anatomy import GIRDLES, LANDMARKS, LIMB_BONES, LIMBS
from kineseg.nn.frames import body_frame
from kineseg.nn.motion_features import EXTRA_COLUMNS, RATE, MotionFeatures
from kineseg.signal.interpolation import fill
from kineseg.signal.padding import Padding

#: A body's parts are the directions of these bones, each from one landmark to another.
BODY_PARTS = {
    "trunk": ("pelvis", "neck"),
    "head": ("neck", "head"),
    "shoulders": ("right_shoulder", "left_shoulder"),
    **dict(zip(LIMB_BONES, (j[i : i + 2] for j in LIMBS.values() for i in (0, 1)), strict=True)),
}
# Words in the names of bones that go missing together, as the legs do behind a desk.
_LOST_TOGETHER = (*LIMBS, "leg", "leg_lower", "arm", "head")
_ROOT_SMOOTHING_S = 0.1
# A brisk turn, in radians a second. In this unit, turning weighs about as much as travel does.
_BRISK_TURN = 4.0


@dataclass(frozen=True)
class FeatureSpace:
    """Which columns a pose series has, so that recordings can be compared.

    Attributes:
        kind: `BODY`, `POINTS` or `CHANNELS`.
        parts: The names of the bones, points or channels.
        means, deviations: For plain channels, whose units are unknown: those of the examples.
    """

    kind: str
    parts: tuple[str, ...]
    means: tuple[float, ...] = ()
    deviations: tuple[float, ...] = ()

    @classmethod
    def of(cls, examples: Sequence[Motion]) -> Self:
        """Take the first example's points or channels, or the bones that any example has."""
        kind = examples[0].kind
        alike = [motion for motion in examples if motion.kind == kind]
        if kind == BODY:
            present = {bone for motion in alike for bone in _bones(motion)}
            return cls(kind, tuple(bone for bone in BODY_PARTS if bone in present))
        if kind == POINTS:
            return cls(kind, examples[0].joints)
        space = cls(kind, examples[0].channels)
        alike = [motion for motion in alike if set(space.parts) <= set(motion.channels)]
        columns = [space._select(MotionBatch([motion]))[:, 0] for motion in alike]
        values = torch.cat([series.detach().cpu().double() for series in columns])
        means = values.nanmean(0).nan_to_num()
        deviations = (values - means).square().nanmean(0).sqrt()
        deviations = deviations.where(deviations > 0, 1)
        return cls(kind, space.parts, tuple(means.tolist()), tuple(deviations.tolist()))

    def to_dict(self) -> dict[str, Any]:
        """Return built-in types, for a checkpoint. `FeatureSpace(**entry)` undoes it."""
        return dict(vars(self))

    @property
    def part_width(self) -> int:
        """The number of columns of each part."""
        return 1 if self.kind == CHANNELS else 3

    @property
    def feature_count(self) -> int:
        """The number of columns of a series' `MotionFeatures`."""
        series = torch.zeros(1, len(self.parts) * self.part_width + EXTRA_COLUMNS)
        return sum(group.shape[1] for group in MotionFeatures.of(series, self.part_width))

    def shared_with(self, motion: Motion, others: str = "the examples") -> Self:
        """Keep the bones that a body has too. Points and channels must all be there.

        Args:
            motion: The recording to compare.
            others: What an error calls the recordings that this space is of.

        Raises:
            KinesegError: The recording cannot be compared; the message names the difference.
        """
        kind = motion.kind
        has_the_points = self.kind == POINTS and set(self.parts) <= set(motion.joints)
        if kind != self.kind and not has_the_points:
            raise KinesegError(self._other_kind(motion, others))
        if self.kind != BODY:
            names = motion.joints or motion.channels
            if lacking := [part for part in self.parts if part not in names]:
                raise KinesegError(
                    f"lacks {others}' {list_some(lacking)}; it has {list_some(names)}"
                )
            return self
        bones = _bones(motion)
        shared = tuple(part for part in self.parts if part in bones)
        if not set(shared) & set(LIMB_BONES):
            raise KinesegError(
                f"shares no limb with {others}: it has {list_some(bones)}, "
                f"and they have {list_some(self.parts)}"
            )
        return replace(self, parts=shared)

    def notes_on(self, motion: Motion) -> list[str]:
        """Say what is left out in comparing a recording that `shared_with` accepts."""
        present = _bones(motion) if self.kind == BODY else motion.joints or motion.channels
        notes = []
        if lacking := [part for part in self.parts if part not in present]:
            notes.append(f"Compared without the examples' {list_some(lacking)}, which it lacks.")
        if unused := [part for part in present if part not in self.parts]:
            notes.append(f"Compared without its {list_some(unused)}, which the examples lack.")
        return notes

    def series(self, motion: Motion) -> Tensor:
        """Describe an evenly timed recording that `shared_with` accepts.

        Returns:
            (samples, parts × part_width + 5) at `RATE`, on the recording's device; NaN is missing.
            The pose is unit bone directions in the heading frame (left, up, forward), or points
            about their centre, or standardised channels. The root's velocity follows, in body
            scales a second, then its rate of turn, and a flag for samples with any data.
        """
        return self.batch_series(MotionBatch([motion]))[0][:, 0]

    def batch_series(self, batch: MotionBatch) -> tuple[Tensor, Padding]:
        """Return the `series` of a batch as (samples, batch, columns), and their padding."""
        source = batch.landmarks(LANDMARKS) if self.kind == BODY else self._select(batch)
        if self.kind == CHANNELS:
            source = (source - source.new_tensor(self.means)) / source.new_tensor(self.deviations)
            source = source[..., None]
        source = batch.without_calibration(source)
        padding = batch.padding.at_rate(batch.fps, RATE)
        samples = batch.resample(fill(source), RATE)
        is_seen = batch.resample(source.sum(-1).isfinite().float(), RATE) > 0.5
        is_tracked = is_seen.any(2, keepdim=True)

        if self.kind == BODY:
            pose, root = _body_pose(batch, samples / batch.scales, is_seen, self.parts, padding)
        elif self.kind == POINTS:
            pose, root = _point_pose(samples, is_seen, padding)
        else:
            pose = samples.masked_fill(~is_seen[..., None], torch.nan)
            root = samples.new_zeros(*samples.shape[:2], 4)
        root = root.masked_fill(~is_tracked, torch.nan)
        return torch.cat([pose.flatten(2), root, is_tracked.float()], dim=2), padding

    def columns_of(self, other: Self) -> list[int]:
        """Return where the series of a space with some of these parts lies in this one's."""
        width = self.part_width
        starts = [width * self.parts.index(part) for part in other.parts]
        pose = [start + axis for start in starts for axis in range(width)]
        first_extra = width * len(self.parts)
        return [*pose, *range(first_extra, first_extra + EXTRA_COLUMNS)]

    def losable_columns(self) -> list[list[bool]]:
        """List the ways in which a tracker loses parts, each as a flag for every series column."""
        groups = [[part] for part in self.parts]
        if self.kind == BODY:
            groups = [[part for part in self.parts if word in part] for word in _LOST_TOGETHER]
        # Something must be left to go by.
        groups = [group if len(group) < len(self.parts) else [] for group in groups]
        return [
            [part in group for part in self.parts for _ in range(self.part_width)]
            + [False] * EXTRA_COLUMNS
            for group in groups
        ]

    def mirror(self) -> tuple[list[int], list[float]] | None:
        """Return the columns and signs that swap a series' left and right; None if it has none."""
        twins = tuple(_twin(part) for part in self.parts)
        if self.kind != BODY or set(twins) != set(self.parts):
            return None
        signs: list[float] = []
        for part in self.parts:
            # The shoulder line also swaps its ends.
            signs += [1, -1, -1] if part == "shoulders" else [-1, 1, 1]
        # Sideways travel and turning change sign.
        signs += [-1, 1, 1, -1, 1]
        return self.columns_of(replace(self, parts=twins)), signs

    def _select(self, batch: MotionBatch) -> Tensor:
        names = batch.like.joints or batch.like.channels
        if names == self.parts:
            return batch.samples
        return batch.samples[:, :, [names.index(part) for part in self.parts]]

    def _other_kind(self, motion: Motion, others: str) -> str:
        def described(kind: str, names: Sequence[str]) -> str:
            return kind if kind == BODY else f"{kind} ({list_some(names, 4)})"

        held = described(motion.kind, motion.joints or motion.channels)
        message = f"holds {held}, but {others} hold {described(self.kind, self.parts)}"
        if {motion.kind, self.kind} == {BODY, POINTS}:
            message += (
                "; a body needs a limb and both hips or shoulders: name them with layout= or "
                "+landmarks.left_hip=JOINT"
            )
        return message


def _bones(motion: Motion) -> list[str]:
    return [bone for bone, ends in BODY_PARTS.items() if set(ends) <= set(motion.landmarks)]


def _twin(part: str) -> str:
    side, _, rest = part.partition("_")
    return {"left": f"right_{rest}", "right": f"left_{rest}"}.get(side, part)


def _body_pose(
    batch: MotionBatch, landmarks: Tensor, is_seen: Tensor, parts: Sequence[str], padding: Padding
) -> tuple[Tensor, Tensor]:
    """Map (samples, batch, 15, 3) landmarks to (..., parts, 3) directions and a (..., 4) root."""

    def ends_of(bones: Sequence[Sequence[str]]) -> list[list[int]]:
        return [[LANDMARKS.index(bone[end]) for bone in bones] for end in (0, 1)]

    def smoothed(series: Tensor) -> Tensor:
        return padding.smooth(series, RATE, _ROOT_SMOOTHING_S)

    rights, lefts = (landmarks[:, :, side] for side in ends_of(GIRDLES))
    heading = body_frame(smoothed((lefts - rights).nansum(2)), batch.ups)
    # In left-handed axes, the cross product that gives the heading points backwards.
    signs = landmarks.new_tensor([[motion.handedness or 1] for motion in batch.motions])
    heading = heading._replace(forward=heading.forward * signs)

    starts, ends = ends_of([BODY_PARTS[part] for part in parts])
    directions = normalize(landmarks[:, :, ends] - landmarks[:, :, starts], dim=-1) @ heading.matrix
    is_known = is_seen[:, :, starts] & is_seen[:, :, ends]

    # The middle of the hips, or of the shoulders for a body that has no hips.
    hips, shoulders = ((lefts + rights) / 2).unbind(2)
    centre = hips.where(hips.isfinite(), shoulders)
    travel = (velocity(centre, RATE, padding)[:, :, None] @ heading.matrix)[:, :, 0]
    turn = (velocity(heading.forward, RATE, padding) * heading.left).sum(-1, keepdim=True)
    root = smoothed(torch.cat([travel, turn / _BRISK_TURN], dim=2))
    return directions.masked_fill(~is_known[..., None], torch.nan), root


def _point_pose(points: Tensor, is_seen: Tensor, padding: Padding) -> tuple[Tensor, Tensor]:
    """Map (samples, batch, points, 3) to places about their centre, in their usual spread."""
    centre = points.nanmean(2)
    places = points - centre[:, :, None]
    spread = places.square().sum(-1).nanmean(2).sqrt()
    is_counted = is_seen.any(2) & padding.is_real
    spread = spread.where(is_counted, torch.nan).nanmedian(0).values[:, None]
    # A single point has no spread.
    spread = spread.where(spread > 0, 1)
    # As for a body, whose scale is about three times its spread.
    travel = velocity(centre, RATE, padding) / (3 * spread)
    root = torch.cat([travel, torch.zeros_like(travel[..., :1])], dim=2)
    return (places / spread[..., None]).masked_fill(~is_seen[..., None], torch.nan), root


def batch_features(series: Tensor, part_width: int, padding: Padding) -> MotionFeatures:
    """Derive (samples, batch, columns) features from `FeatureSpace.batch_series`.

    Their padding means nothing.
    """
    features = MotionFeatures.of(series.transpose(0, 1), part_width, padding.is_real.T)
    return MotionFeatures(*(group.transpose(0, 1) for group in features))
