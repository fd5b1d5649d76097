"""Run as a script: write the arrays in a MATLAB or HDF5 file to standard output, as an archive.

The libraries that read these are C, and a damaged file can make them crash, loop or exhaust memory.
So they run in a subprocess, which imports neither kineseg nor torch.
"""

import contextlib
import io
import json
import math
import struct
import sys
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

#: The exit status for a file over a limit. Standard error then ends with the limit and the count.
OVER_LIMIT = 3
_COMPRESSED = 15  # MATLAB's miCOMPRESSED

Named = Iterator[tuple[str, np.ndarray]]


class _Budget:
    """Ends the process once the arrays, as declared, are over one of the limits."""

    def __init__(self, limits: dict[str, int]) -> None:
        self.limits = limits
        self.bytes = 0

    def spend(self, values: int, item_bytes: int) -> None:
        self.bytes += values * item_bytes
        self.check("values", values)
        self.check("bytes", self.bytes)

    def check(self, what: str, count: int) -> None:
        if count > self.limits[what]:
            print(json.dumps([what, count]), file=sys.stderr)
            sys.exit(OVER_LIMIT)


def _matlab_arrays(path: str, budget: _Budget) -> Named:
    from scipy.io import loadmat

    budget.check("bytes", _unpacked_bytes(path))
    for name, value in loadmat(path, simplify_cells=True).items():
        if not name.startswith("__"):
            yield from _flatten(name, value, budget)


def _unpacked_bytes(path: str) -> int:
    """Add up the sizes that the compressed variables of a MATLAB 5 file declare."""
    total = 0
    with open(path, "rb") as file:
        order = {b"IM": "<", b"MI": ">"}.get(file.read(128)[126:])
        while order and len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            start = file.tell()
            if kind == _COMPRESSED:
                inner_tag = zlib.decompressobj().decompress(file.read(1024), 8)
                total += struct.unpack(f"{order}II", inner_tag)[1]
            file.seek(start + size)
    return total


def _flatten(key: str, value: Any, budget: _Budget) -> Named:
    """Yield the arrays in a MATLAB value: a struct's fields and a cell's items are "key/name"."""
    budget.check("levels of nesting", key.count("/"))
    if isinstance(value, np.ndarray) and value.dtype.hasobject and not value.dtype.names:
        value = value.ravel().tolist()
    if isinstance(value, list) and value and all(isinstance(item, str) for item in value):
        yield key, np.array(value)
    elif isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _flatten(f"{key}/{name}", item, budget)
    elif isinstance(value, np.ndarray | np.generic | int | float | str):
        budget.check("values", np.size(value))
        yield key, np.asarray(value)


def _hdf5_arrays(path: str, budget: _Budget) -> Named:
    """Yield each dataset by its path, each field as "path/field", and attributes as "path@name"."""
    import h5py

    with h5py.File(path, "r") as file:
        nodes = {"": file}
        # This follows no links, so it stays inside the file.
        file.visititems(nodes.__setitem__)
        for key, node in nodes.items():
            budget.check("levels of nesting", key.count("/"))
            if key.startswith("#") or "/_i_" in key:  # MATLAB's cells, and PyTables' indices.
                continue
            for name in node.attrs:
                with contextlib.suppress(OSError, TypeError):  # Types that h5py lacks.
                    yield f"{key}@{name}", _plain(np.asarray(node.attrs[name]))
            if isinstance(node, h5py.Dataset) and (array := _dataset(node, budget)) is not None:
                for field in array.dtype.names or ():
                    yield f"{key}/{field}", array[field]
                if not array.dtype.names:
                    yield key, array


def _dataset(node: Any, budget: _Budget) -> np.ndarray | None:
    if node.shape is None or node.external or node.is_virtual:
        return None
    budget.spend(math.prod(node.shape), node.dtype.itemsize)
    array = np.asarray(node[()])
    kind = node.attrs.get("MATLAB_class")
    if kind is None:
        return _plain(array)
    if kind == b"char":
        return np.array("".join(map(chr, array.ravel())))
    if kind == b"cell" and array.dtype.hasobject:
        cells = [node.file[reference] for reference in array.ravel()]
        if all(cell.attrs.get("MATLAB_class") == b"char" for cell in cells):
            return np.array([str(_dataset(cell, budget)) for cell in cells])
    return array.T.squeeze()  # MATLAB stores its arrays column by column.


def _plain(array: np.ndarray) -> np.ndarray:
    """Turn strings of any length, which h5py gives as objects, into an array of bytes."""
    if array.dtype.kind != "O" or not all(isinstance(item, str | bytes) for item in array.flat):
        return array
    encoded = [
        item.encode(errors="replace") if isinstance(item, str) else item for item in array.flat
    ]
    return np.array(encoded, "S").reshape(array.shape)


def main() -> None:
    """Take the file's kind, "matlab" or "hdf5", its path, and the limits as JSON."""
    _, kind, path, stated_limits = sys.argv
    limits = json.loads(stated_limits)
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        memory = 3 * limits["bytes"] + 2**31
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    read = _hdf5_arrays if kind == "hdf5" else _matlab_arrays
    arrays = {
        key: array for key, array in read(path, _Budget(limits)) if array.dtype.kind in "fiubUS"
    }
    archive = io.BytesIO()
    np.savez(archive, *arrays.values(), keys=np.array(list(arrays), str))
    sys.stdout.buffer.write(archive.getvalue())


if __name__ == "__main__":
    main()
