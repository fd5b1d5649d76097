"""The container of glTF 2.0: a JSON document, its buffers, and the accessors into them."""

import base64
import struct
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from kineseg.errors import FileError
from kineseg.io.parsing.limits import check_limit
from kineseg.io.parsing.text import decode, parse_json, read_text

_COMPONENT_TYPES = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC3": 3, "VEC4": 4}
_GLB_HEADER = struct.Struct("<4sII")
_CHUNK_HEADER = struct.Struct("<I4s")


class GltfFile:
    """A `.gltf` or `.glb` file.

    Attributes:
        document: The parsed JSON.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._buffers: dict[int, bytes] = {}
        with path.open("rb") as file:
            is_binary = file.read(4) == b"glTF"
        text = self._unpack(path.read_bytes()) if is_binary else read_text(path)
        self.document: dict[str, Any] = parse_json(path, text)
        if not str(self.document["asset"]["version"]).startswith("2"):
            raise FileError(path, "is not glTF 2.0: export it again in that version")

    def accessor(self, index: int) -> np.ndarray:
        """Return an accessor's (count, components) values, with normalised integers as floats."""
        accessor = self.document["accessors"][index]
        count = accessor["count"]
        width = _WIDTHS[accessor["type"]]
        check_limit(self.path, "frames", count)
        dtype = np.dtype(_COMPONENT_TYPES[accessor["componentType"]])
        if "bufferView" in accessor:
            values = self._view(accessor, dtype, count, width).astype(float)
        else:
            values = np.zeros((count, width))
        if sparse := accessor.get("sparse"):
            index_type = np.dtype(_COMPONENT_TYPES[sparse["indices"]["componentType"]])
            rows = self._view(sparse["indices"], index_type, sparse["count"], 1)[:, 0]
            values[rows] = self._view(sparse["values"], dtype, sparse["count"], width)
        if accessor.get("normalized"):
            return np.maximum(values / np.iinfo(dtype).max, -1)
        return values

    def _unpack(self, content: bytes) -> str:
        """Return the JSON chunk of a GLB file, and keep its binary chunk as buffer 0."""
        _, _, length = _GLB_HEADER.unpack_from(content)
        if length > len(content):
            cause = f"ends after {len(content):,} of its {length:,} bytes"
            raise FileError(self.path, f"{cause}: copy or export it again")
        chunks: dict[bytes, bytes] = {}
        offset = _GLB_HEADER.size
        while offset < length and len(chunks) < 2:
            size, kind = _CHUNK_HEADER.unpack_from(content, offset)
            offset += _CHUNK_HEADER.size
            chunks[kind] = content[offset : offset + size]
            offset += size
        if b"BIN\0" in chunks:
            self._buffers[0] = chunks[b"BIN\0"]
        return decode(chunks[b"JSON"]).rstrip("\0")

    def _view(self, user: dict[str, Any], dtype: np.dtype, count: int, width: int) -> np.ndarray:
        view = self.document["bufferViews"][user["bufferView"]]
        if any("meshopt" in extension for extension in view.get("extensions", ())):
            raise FileError(self.path, "its animation is compressed: export it without meshopt")
        start = view.get("byteOffset", 0)
        data = memoryview(self._buffer(view["buffer"]))[start : start + view["byteLength"]]
        strides = view.get("byteStride") or width * dtype.itemsize, dtype.itemsize
        return np.ndarray((count, width), dtype, data, user.get("byteOffset", 0), strides)

    def _buffer(self, index: int) -> bytes:
        if index not in self._buffers:
            uri = self.document["buffers"][index]["uri"]
            is_embedded = uri.startswith("data:")
            self._buffers[index] = (
                base64.b64decode(uri.partition(",")[2]) if is_embedded else self._beside(uri)
            )
        return self._buffers[index]

    def _beside(self, uri: str) -> bytes:
        """Read a buffer's file, which must be in the document's folder or under it."""
        name = Path(unquote(uri))
        if ":" in uri or name.anchor or ".." in name.parts:
            raise FileError(
                self.path, f"its data is outside its folder, at {uri[:80]!r}: export a .glb"
            )
        file = self.path.parent / name
        if not file.is_file():
            raise FileError(
                self.path, f"its data is in {str(name)[:80]!r}: put that file beside it"
            )
        check_limit(self.path, "bytes", file.stat().st_size)
        return file.read_bytes()
