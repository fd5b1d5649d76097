"""A take's exports, as one zip file for the browser to download."""

import io
import tempfile
import zipfile
from dataclasses import replace
from pathlib import Path

from kineseg.io.atomic import check_writable
from kineseg.io.discovery import Recording
from kineseg.motion import Motion
from kineseg.runs.results.outputs import Outputs
from kineseg.runs.results.overwrite_guard import HIDDEN_FOLDER
from kineseg.segmentation import Segmentation


def export_zip(
    outputs: Outputs, recording: Recording, motion: Motion, result: Segmentation
) -> bytes:
    """Return a zip file of what `kineseg export` would write, made under `outputs.folder`."""
    check_writable(outputs.folder, remedy="open a copy of the folder")
    archive = io.BytesIO()
    with tempfile.TemporaryDirectory(dir=outputs.folder) as name:
        scratch = Path(name)
        # As if the recording lay beside its exports, so that nothing in them points into scratch.
        alone = Recording(scratch / recording.path.name, Path(recording.stem.name))
        replace(outputs, folder=scratch).write(alone, motion, result, fingerprint="")
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as zipped:
            for file in sorted(scratch.rglob("*")):
                relative = file.relative_to(scratch)
                if file.is_file() and HIDDEN_FOLDER not in relative.parts:
                    zipped.write(file, relative.as_posix().encode(errors="replace").decode())
    return archive.getvalue()
