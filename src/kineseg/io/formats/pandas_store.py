"""A table that pandas stored in HDF5, as DeepLabCut's results are.

`pandas.read_hdf` unpickles the column names, which would let a file run code. Here they are only
disassembled.
"""

import pickletools
from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np

from kineseg.errors import FileError
from kineseg.io.formats.named_arrays import Arrays, texts
from kineseg.io.formats.table import grid_motion, levels_header
from kineseg.io.parsing.assembly import Reading
from kineseg.io.parsing.extras import reporting_damage
from kineseg.io.parsing.grid import Grid
from kineseg.motion import Motion

#: Each column's label at every level, and the (rows, columns) values.
Block = tuple[list[Sequence[object]], np.ndarray]

_LITERALS = {"UNICODE", "STRING", "INT", "LONG", "FLOAT"}


def stored_table_motion(reading: Reading, arrays: Arrays, group: str) -> Motion:
    """Read the columns of numbers in a group, in pandas' "table" or "fixed" format."""
    is_table = f"{group}/table/index" in arrays
    with reporting_damage(reading.path, "a table of plain labels: save it as CSV"):
        blocks = _table_blocks(arrays, group) if is_table else _fixed_blocks(arrays, group)
        columns = [label for labels, _ in blocks for label in labels]
        numbers = np.column_stack([values for _, values in blocks]).astype(float)
        if not numbers.size or numbers.shape[1] != len(columns):
            raise FileError(reading.path, "holds no table of numbers")
    header = levels_header(columns, "HDF5 table")
    index = arrays.get(f"{group}/table/index" if is_table else f"{group}/axis1", np.empty(0))
    if header.names and index.dtype.kind in "iu" and index.shape == numbers.shape[:1]:
        kind = arrays.get(f"{group}/table@index_kind" if is_table else f"{group}/axis1@kind")
        if kind is not None and texts(kind) == ["integer"]:
            # It shows which frames were skipped.
            header = header._replace(names=[*header.names, "frame"])
            numbers = np.column_stack([numbers, index])
    grid = Grid([], numbers, {}, list(range(1, len(numbers) + 1)))
    return grid_motion(reading, grid, header)


def _table_blocks(arrays: Arrays, group: str) -> list[Block]:
    blocks: list[Block] = []
    prefix = f"{group}/table/"
    for key, values in arrays.items():
        field = key.removeprefix(prefix)
        if key.startswith(prefix) and field != "index" and values.dtype.kind in "fiu":
            labels = _literal(arrays[f"{group}/table@{field}_kind"].item())
            levels = [label if isinstance(label, tuple) else (label,) for label in labels]
            blocks.append((list(levels), values))
    return blocks


def _fixed_blocks(arrays: Arrays, group: str) -> list[Block]:
    blocks: list[Block] = []
    for number in range(min(int(arrays[f"{group}@nblocks"]), len(arrays))):
        values = arrays.get(f"{group}/block{number}_values")
        if values is None or values.dtype.kind not in "fiu":
            continue
        items = f"{group}/block{number}_items"
        levels = [_labels(arrays[items])] if items in arrays else []
        for level in count():
            if (codes := arrays.get(f"{items}_label{level}")) is None:
                break
            labels = _labels(arrays[f"{items}_level{level}"])
            levels.append([labels[code] for code in codes])
        blocks.append((list(zip(*levels, strict=True)), values))
    return blocks


def _labels(array: np.ndarray) -> list[Any]:
    return texts(array) or array.tolist()


def _literal(pickled: bytes) -> Any:
    """Return the lists, tuples, strings and numbers that a pickle of protocol 0 encodes."""
    stack: list[Any] = []
    marks = []
    memo = {}
    for opcode, argument, _ in pickletools.genops(pickled):
        if opcode.name in _LITERALS:
            stack.append(argument)
        elif opcode.name == "MARK":
            marks.append(len(stack))
        elif opcode.name in ("LIST", "TUPLE"):
            start = marks.pop()
            items = stack[start:]
            if not all(isinstance(item, str | int | float) for item in items):
                raise ValueError("its labels are nested")
            stack[start:] = [items if opcode.name == "LIST" else tuple(items)]
        elif opcode.name == "APPEND":
            if isinstance(item := stack.pop(), list):
                raise ValueError("its labels are nested")
            stack[-1].append(item)
        elif opcode.name == "PUT":
            memo[argument] = stack[-1]
        elif opcode.name == "GET":
            stack.append(memo[argument])
        elif opcode.name != "STOP":
            raise ValueError("its labels are Python objects, which are never loaded")
    return stack.pop()
