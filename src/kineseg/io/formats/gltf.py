"""glTF 2.0 animations: a tree of nodes, and keyframes for their translation, rotation and scale."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch

from kineseg.errors import FileError
from kineseg.io.formats.gltf_file import GltfFile
from kineseg.io.formats.registry import reads
from kineseg.io.parsing.assembly import Reading, distinct
from kineseg.io.parsing.clock import Clock, is_even
from kineseg.io.parsing.extras import reporting_damage
from kineseg.io.parsing.limits import check_limit
from kineseg.io.parsing.rotations import quaternion_matrices, slerp
from kineseg.motion import Motion
from kineseg.nn.kinematics import ForwardKinematics

_REST = {"translation": (0, 0, 0), "rotation": (0, 0, 0, 1), "scale": (1, 1, 1)}
# Keys that are uneven, or sparser than this rate, are hand-made keyframes, and are resampled.
_LEAST_KEY_RATE = 10.0
_SAMPLING_RATES = (30.0, 240.0)
# Key times that are nearer than this differ only by rounding, and are merged.
_SAME_TIME_S = 1e-4
_CHUNK_FRAMES = 4096
_MOST_FRAMES_PER_KEY = 1000
_SIDECARS = {".bin": "is not a recording; if it is the data of a .gltf file, give that"}


class _Curve(NamedTuple):
    """(keys,) seconds, and (keys, components) values, or three rows a key if they are cubic."""

    times: np.ndarray
    values: np.ndarray
    interpolation: str


#: An animation's curves, by node and by "translation", "rotation" or "scale".
Curves = dict[tuple[int, str], _Curve]


def _is_animated(path: Path) -> bool:
    """Most glTF files are models that do not move."""
    try:
        with reporting_damage(path, "glTF"):
            return bool(GltfFile(path).document.get("animations"))
    except FileError:
        return True  # So that the reader says what is wrong with it.


@reads(".gltf", ".glb", sniff=_is_animated, sidecars=_SIDECARS)
def read_gltf(reading: Reading) -> Motion:
    """Read the joints of one rig in one animation. The frames are its key times, if even."""
    path = reading.path
    with reporting_damage(path, "a complete glTF file"), np.errstate(all="ignore"):
        file = GltfFile(path)
        nodes = file.document.get("nodes", [])
        curves = _choose_animation(reading, file)
        parents = _parents(path, nodes)
        joints = _choose_rig(reading, file.document, parents, {node for node, _ in curves})
        times = _frame_times(reading, curves)
        needed = {node for joint in joints for node in _path_to_root(parents, joint)}
        order = [node for node in parents if node in needed]
        check_limit(path, "joints", len(order))
        check_limit(path, "values", 3 * len(times) * len(order))
        chunks = np.split(times, range(_CHUNK_FRAMES, len(times), _CHUNK_FRAMES))
        poses = [_pose(nodes, order, parents, curves, chunk) for chunk in chunks]
        positions = np.concatenate(poses)[:, [order.index(joint) for joint in joints]]
        names = distinct([str(nodes[joint].get("name") or f"node{joint}") for joint in joints])

    places = {joint: place for place, joint in enumerate(joints)}
    above = [
        [places[n] for n in _path_to_root(parents, joint)[1:] if n in places] for joint in joints
    ]
    fps, _, notes = reading.timing()
    return Motion(
        fps=float(fps),
        positions=torch.from_numpy(positions).float(),
        joints=names,
        parents=tuple(ancestors[0] if ancestors else -1 for ancestors in above),
        format="glTF",
        units="m",
        notes=(*reading.notes, *notes),
    )


def _choose_animation(reading: Reading, file: GltfFile) -> Curves:
    listed = file.document.get("animations", [])
    names = distinct([str(one.get("name") or number) for number, one in enumerate(listed)])
    animations = {name: _curves(file, one) for name, one in zip(names, listed, strict=True)}
    animations = {name: curves for name, curves in animations.items() if curves}
    if not animations:
        raise FileError(reading.path, "has no animation of its nodes: export it with one")
    durations = [max(np.ptp(c.times) for c in curves.values()) for curves in animations.values()]
    return reading.choose_part(animations, durations, "animation")


def _curves(file: GltfFile, animation: dict[str, Any]) -> Curves:
    curves = {}
    for channel in animation["channels"]:
        target = channel["target"]
        if target["path"] in _REST and "node" in target:
            sampler = animation["samplers"][channel["sampler"]]
            times = file.accessor(sampler["input"])[:, 0]
            values = file.accessor(sampler["output"])
            interpolation = sampler.get("interpolation", "LINEAR")
            rows = len(times) * (3 if interpolation == "CUBICSPLINE" else 1)
            if len(values) != rows or not (
                np.isfinite(times).all() and (np.diff(times) >= 0).all()
            ):
                raise ValueError("keyframes without values, or out of order")
            curves[target["node"], target["path"]] = _Curve(times, values, interpolation)
    return curves


def _parents(path: Path, nodes: list[dict[str, Any]]) -> dict[int, int]:
    """Return each node's parent, -1 for a root, with parents before their children."""
    children = {child for node in nodes for child in node.get("children", ())}
    stack = [(root, -1, 0) for root in reversed(range(len(nodes))) if root not in children]
    parents: dict[int, int] = {}
    while stack:
        node, parent, depth = stack.pop()
        check_limit(path, "levels of nesting", depth)
        if node in parents:
            raise ValueError(f"node {node} has two parents")
        parents[node] = parent
        stack += [(child, node, depth + 1) for child in reversed(nodes[node].get("children", ()))]
    return parents


def _path_to_root(parents: dict[int, int], node: int) -> list[int]:
    """Return a node and its ancestors, nearest first."""
    lineage = [node]
    while (node := parents[node]) >= 0:
        lineage.append(node)
    return lineage


def _choose_rig(
    reading: Reading, document: dict[str, Any], parents: dict[int, int], animated: set[int]
) -> list[int]:
    """Return the joints of one moving skin, or without skins all the nodes that move."""
    moving = {node for node in parents if animated.intersection(_path_to_root(parents, node))}
    rigs: list[set[int]] = []
    for skin in document.get("skins", ()):
        # A body and its clothes are skins on one rig.
        joints = set(skin["joints"])
        shared = [rig for rig in rigs if rig & joints]
        rigs = [*(rig for rig in rigs if rig not in shared), joints.union(*shared)]
    ordered = [[node for node in parents if node in rig] for rig in rigs if rig & moving]
    ordered = ordered or [[node for node in parents if node in moving]]
    if len(ordered) == 1:
        return ordered[0]
    owners = [_path_to_root(parents, rig[0])[:2][-1] for rig in ordered]
    names = distinct([str(document["nodes"][owner].get("name", "rig")) for owner in owners])
    return reading.choose_person(dict(zip(names, ordered, strict=True)), list(map(len, ordered)))


def _frame_times(reading: Reading, curves: Curves) -> np.ndarray:
    """Return the (frames,) seconds at which to pose the rig, and set the clock."""
    keys = np.unique(np.concatenate([curve.times for curve in curves.values()]))
    keys = keys[np.diff(keys, prepend=-np.inf) > _SAME_TIME_S]
    if len(keys) < 2:
        return keys
    rate = 1 / np.median(np.diff(keys))
    if rate >= _LEAST_KEY_RATE and is_even(keys - keys[0]):
        rate = (len(keys) - 1) / np.ptp(keys)
        reading.clock = Clock(float(f"{rate:.5g}"))
        return keys
    rate = float(np.clip(round(rate), *_SAMPLING_RATES))
    frames = round(np.ptp(keys) * rate) + 1
    check_limit(reading.path, "frames", frames)
    if frames > _MOST_FRAMES_PER_KEY * len(keys):
        raise FileError(
            reading.path, "its key times jump far beyond the animation: export it again"
        )
    reading.clock = Clock(rate)
    reading.notes.append(f"Its keyframes are sparse or uneven, so it is sampled at {rate:g} Hz.")
    return keys[0] + np.arange(frames) / rate


def _pose(
    nodes: list[dict[str, Any]],
    order: list[int],
    parents: dict[int, int],
    curves: Curves,
    times: np.ndarray,
) -> np.ndarray:
    """Return the (frames, nodes, 3) world positions of the nodes in `order`."""
    linear_maps = np.empty((len(times), len(order), 3, 3))
    translations = np.empty((len(times), len(order), 3))
    for place, node in enumerate(order):
        if "matrix" in nodes[node] and not any((node, kind) in curves for kind in _REST):
            matrix = np.reshape(nodes[node]["matrix"], (4, 4)).T
            linear_maps[:, place] = matrix[:3, :3]
            translations[:, place] = matrix[:3, 3]
            continue
        translation, rotation, scale = (
            _sample(curves[node, kind], times)
            if (node, kind) in curves
            else np.array([nodes[node].get(kind, rest)], float)
            for kind, rest in _REST.items()
        )
        linear_maps[:, place] = quaternion_matrices(rotation) * scale[:, None]
        translations[:, place] = translation
    places = {node: place for place, node in enumerate(order)}
    tree = [places.get(parents[node], -1) for node in order]
    kinematics = ForwardKinematics(tree, torch.zeros(len(order), 3))
    return kinematics(torch.from_numpy(linear_maps), torch.from_numpy(translations)).numpy()


def _sample(curve: _Curve, times: np.ndarray) -> np.ndarray:
    """Return a curve's (frames, components) values; before and after its keys it holds still."""
    last = len(curve.times) - 1
    before = (np.searchsorted(curve.times, times + _SAME_TIME_S) - 1).clip(0, last)
    after = np.minimum(before + 1, last)
    spans = (curve.times[after] - curve.times[before])[:, None]
    shares = ((times - curve.times[before])[:, None] / np.where(spans > 0, spans, np.inf)).clip(
        0, 1
    )
    if curve.interpolation == "CUBICSPLINE":
        # A Hermite spline, whose keys are each an in-tangent, a value and an out-tangent.
        in_tangents, values, out_tangents = (curve.values[row::3] for row in range(3))
        eased = shares**2 * (3 - 2 * shares)
        bends = (1 - shares) * out_tangents[before] - shares * in_tangents[after]
        blend = (1 - eased) * values[before] + eased * values[after]
        return blend + spans * shares * (1 - shares) * bends
    start = curve.values[before]
    end = curve.values[after]
    if curve.interpolation == "STEP":
        return start
    return slerp(start, end, shares) if start.shape[1] == 4 else start + shares * (end - start)
