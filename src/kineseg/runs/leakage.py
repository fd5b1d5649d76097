"""Notice when a segmenter is scored on takes that it learned from."""

import filecmp
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from omegaconf import DictConfig

from kineseg.data.examples import example_files
from kineseg.data.modules import FolderDataModule, TakesDataModule
from kineseg.data.take import Take
from kineseg.errors import list_some
from kineseg.io.discovery import find_labelled, walk
from kineseg.runs.config import plain


def leakage_warning(config: DictConfig, data: TakesDataModule, scored: Sequence[Take]) -> str:
    """Warn that the user's own `templates` or `checkpoint` may know the scored takes; or return "".

    Recordings are compared by content. A checkpoint or a saved library does not say what it was
    made from, so is suspect unless `data.hold_out` is set.
    """
    templates = plain(config.segmenter).get("templates")
    files = _files_of(templates)
    if known := _takes_among(files, data, scored):
        return (
            f"The templates include {len(known)} of the {len(scored)} scored takes "
            f"({list_some(known, 3)}), so the scores are too high. Give cross_validate=true, or "
            "data.hold_out=[...] with other takes."
        )
    if data.hold_out:
        return ""
    if config.segmenter.get("checkpoint"):
        return "Every take was scored. If the model was trained on some, set data.hold_out=[...]."
    if any(file.suffix == ".patterns" for file in example_files(templates)):
        return "Every take was scored. If the library was made from some, set data.hold_out=[...]."
    return ""


def _files_of(templates: Any) -> list[Path]:
    files = []
    for path in example_files(templates):
        files += walk(path)[0] if path.is_dir() else [path]
    return [file for file in files if file.is_file()]


def _takes_among(files: Sequence[Path], data: TakesDataModule, takes: Sequence[Take]) -> list[str]:
    """Return the names of the takes whose recording is one of some files, or a copy of one."""
    if not files or not isinstance(data, FolderDataModule):
        return []
    by_size: dict[int, list[Path]] = {}
    for file in files:
        by_size.setdefault(file.stat().st_size, []).append(file)
    copied = set()
    for recording, _ in find_labelled(data.root):
        candidates = by_size.get(recording.path.stat().st_size, [])
        if any(filecmp.cmp(recording.path, file, shallow=False) for file in candidates):
            copied.add(recording.stem.as_posix())
    return [take.name for take in takes if take.name in copied]
