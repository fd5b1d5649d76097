"""Find the recording among the named arrays of a NumPy, MATLAB or HDF5 file."""

import re
from collections.abc import Mapping
from posixpath import basename, dirname

import numpy as np

from kineseg.errors import FileError, list_some
from kineseg.io.formats.arrays import array_motion
from kineseg.io.formats.table import grid_motion
from kineseg.io.parsing.assembly import Reading
from kineseg.io.parsing.clock import Clock
from kineseg.io.parsing.columns import is_place, plain_name, time_unit
from kineseg.io.parsing.grid import Grid
from kineseg.io.parsing.headers import Header
from kineseg.io.parsing.text import decode
from kineseg.motion import Motion

#: Arrays by their path in the file, such as "walk1/data".
Arrays = Mapping[str, np.ndarray]

_POSITIONS = re.compile(r"pos(?!es?$)|marker|joint|keypoint|point|landmark|xyz|skel|traject")
_NAMES = re.compile(r"name|label|^joints$|^channels$|^markers$|^columns$")
_RATE = re.compile(r"^(mocap_?|sampl(e|ing)_?)?(fps|fs|hz|freq(uency)?|(frame_?)?rate)$")
_UNITS = re.compile(r"^units?$")
# An array with fewer rows is a setting, such as a camera's matrix.
_FEWEST_FRAMES = 5
# An array with this many times as many columns as rows is transposed.
_TRANSPOSED_RATIO = 20
_SMPL_PARAMETERS = {"poses", "betas"}


def arrays_motion(reading: Reading, arrays: Arrays) -> Motion:
    """Read the array that `part=` names, or positions, or else all the series of one length.

    Names, a rate and times are taken from the arrays beside it, or in the groups above.
    """
    series = {key: array for key, array in arrays.items() if _is_series(key, array)}
    bodies = {key: body for key in series if (body := _as_body(arrays, key)) is not None}
    if reading.part is None and not bodies and arrays.keys() >= _SMPL_PARAMETERS:
        cause = "holds SMPL parameters, which need the body model"
        raise FileError(reading.path, f"{cause}: save its joints as 'positions'")
    if not series:
        found = list_some(list(arrays)) or "nothing that can be loaded"
        raise FileError(reading.path, f"has no array of positions or channels; it has {found}")

    if reading.part is not None:
        key = _named_part(reading, series)
    else:
        candidates = bodies or series
        sizes = [_priority(key, candidates[key]) for key in candidates]
        key = list(candidates)[sizes.index(max(sizes))]
    samples = bodies.get(key, series[key])
    if _has_frames_second(arrays, key, samples):
        samples = series[key] = samples.swapaxes(0, 1)
        reading.notes.append(f"The frames of {key} are read along its second axis.")
    _set_clock(reading, arrays, key, len(samples))
    used = [key]
    if key not in bodies and reading.part is None and not _names(arrays, key, samples):
        used = [other for other in series if _is_alongside(series, other, key)]
    if others := [other for other in series if other not in used and reading.part is None]:
        reading.notes.append(
            f"Of its arrays, {list_some(used)} is read; part= takes {list_some(others)}."
        )
    if len(used) > 1:
        return _table_motion(reading, {other: series[other] for other in used})
    if key not in bodies and (names := _names(arrays, key, samples)):
        return _columns_motion(reading, samples, names)
    units = _related_arrays(arrays, key, _UNITS)
    reading.units = next((unit for array in units for unit in texts(array)[:1]), "")
    return array_motion(reading, samples, _names(arrays, key, samples))


def texts(array: np.ndarray) -> list[str]:
    """Return the strings in an array, in order; none if it holds numbers."""
    if array.dtype.kind not in "US":
        return []
    cells = array.ravel().tolist()
    return [(decode(cell) if isinstance(cell, bytes) else cell).strip() for cell in cells]


def _is_series(key: str, array: np.ndarray) -> bool:
    is_time = time_unit(basename(key)) is not None
    is_numeric = array.dtype.kind in "fiu" and 1 <= array.ndim <= 4 and array.size > 0
    return is_numeric and max(array.shape) >= _FEWEST_FRAMES and "@" not in key and not is_time


def _as_body(arrays: Arrays, key: str) -> np.ndarray | None:
    """Return an array as (frames, joints, 2 to 4), or with a people axis, if it holds points."""
    array = arrays[key]
    if not is_place(basename(key)) or "vel" in basename(key).lower():
        return None
    counts = {len(texts(names)) for names in _related_arrays(arrays, key, _NAMES)}
    if array.ndim == 2 and array.shape[1] in {3 * count for count in counts} - counts:
        return array.reshape(len(array), -1, 3)
    if array.ndim >= 3 and array.shape[-1] in (2, 3, 4):
        return array
    if array.ndim == 3 and array.shape[1] in (3, 4):
        # Qualisys has (markers, 4, frames), whose fourth value is a residual.
        if len(array) in counts or len(array) < array.shape[2]:
            return array[:, :3].transpose(2, 0, 1)
        return array[:, :3].transpose(0, 2, 1)
    if array.ndim == 3 and len(array) in (3, 4):
        return array[:3].T
    return None


def _has_frames_second(arrays: Arrays, key: str, samples: np.ndarray) -> bool:
    """Whether an array has a row for each channel or joint, as its names or its shape show."""
    if samples.ndim not in (2, 3):
        return False
    rows, columns = samples.shape[:2]
    counts = {len(texts(names)) for names in _related_arrays(arrays, key, _NAMES)}
    if columns in counts:
        return False
    return rows in counts or (samples.ndim == 2 and columns >= _TRANSPOSED_RATIO * rows)


def _priority(key: str, array: np.ndarray) -> tuple[bool, bool, int]:
    """Rank arrays: labelled markers first, then those named as positions, then by size."""
    is_labelled = not re.search(r"unidentified|unlabel", key.lower())
    return is_labelled, bool(_POSITIONS.search(basename(key).lower())), array.size


def _named_part(reading: Reading, series: Arrays) -> str:
    """Return the key that `part=` names: an array's, or that of the largest in a group."""
    inside = [key for key in series if key.casefold().startswith(f"{reading.part}/".casefold())]
    if inside:
        reading.used.add("part")
        return max(inside, key=lambda key: _priority(key, series[key]))
    return reading.choose_part({key: key for key in series}, [], "variable")


def _is_alongside(series: Arrays, key: str, main: str) -> bool:
    """Whether an array is more columns of the table that `main` is part of."""
    is_as_long = len(series[key]) == len(series[main])
    is_flat = series[key].ndim <= 2 and series[main].ndim <= 2
    return key == main or (is_as_long and is_flat and dirname(key) == dirname(main))


def _related_arrays(arrays: Arrays, key: str, pattern: re.Pattern[str]) -> list[np.ndarray]:
    """Return the arrays in a key's group, then in those above, whose names match a pattern."""
    word = plain_name(basename(key)).partition("_")[0]
    found = []
    for other, array in arrays.items():
        # An attribute, "owner@name", applies to everything in its owner.
        owner, _, name = other.rpartition("@" if "@" in other else "/")
        if (not owner or f"{key}/".startswith(f"{owner}/")) and other != key:
            name = plain_name(name)
            if pattern.search(name):
                # body_names goes with body_positions, even if dof_names is as long.
                found.append(((-len(owner), not name.startswith(word)), array))
    return [array for _, array in sorted(found, key=lambda pair: pair[0])]


def _names(arrays: Arrays, key: str, samples: np.ndarray) -> list[str] | None:
    if samples.ndim < 2:
        return None
    count = samples.shape[1 if samples.ndim == 2 else -2]
    listed = map(texts, _related_arrays(arrays, key, _NAMES))
    return next((names for names in listed if len(names) == count), None)


def _set_clock(reading: Reading, arrays: Arrays, key: str, frames: int) -> None:
    rates = [rate for rate in _related_arrays(arrays, key, _RATE) if rate.size == 1]
    rate = next((float(rate.item()) for rate in rates if rate.dtype.kind in "fiu"), None)
    reading.clock = Clock(rate)
    for other, stamps in arrays.items():
        unit = time_unit(basename(other))
        is_sibling = dirname(other) == dirname(key) and stamps.dtype.kind in "fiu"
        if unit is not None and is_sibling and stamps.size == frames:
            reading.clock = Clock(rate, stamps.ravel().astype(float), unit)


def _table_motion(reading: Reading, series: Arrays) -> Motion:
    """Read (frames,) and (frames, columns) arrays side by side, named for their variables."""
    names = []
    for key, array in series.items():
        name = basename(key)
        if array.ndim == 1:
            names.append(name)
        elif array.shape[1] == 3:
            names += [f"{name}_{axis}" for axis in "xyz"]
        else:
            names += [f"{name}_{column}" for column in range(array.shape[1])]
    return _columns_motion(reading, np.column_stack(list(series.values())), names)


def _columns_motion(reading: Reading, numbers: np.ndarray, names: list[str]) -> Motion:
    grid = Grid([], numbers.astype(float), {}, list(range(1, len(numbers) + 1)))
    return grid_motion(reading, grid, Header(names, reading.clock.rate, "", reading.format))
