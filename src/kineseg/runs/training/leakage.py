"""Notice when a segmenter is scored on takes that it learned from."""

import filecmp
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from omegaconf import DictConfig

from kineseg.data.examples import example_files
from kineseg.data.modules import FolderDataModule, TakesDataModule, digest
from kineseg.data.take import Take
from kineseg.errors import FileError, list_some
from kineseg.io.discovery import FileFinder, walk
from kineseg.io.store.checkpoints import read_checkpoint
from kineseg.runs.config.composing import plain


def leakage_warning(config: DictConfig, data: TakesDataModule, scored: Sequence[Take]) -> str:
    """Warn that the given `templates` or `checkpoint` may include scored takes; or return "".

    Templates are compared by content, and a checkpoint's takes by their length and labels. An older
    checkpoint or a saved library does not say what it was made from, so is suspect unless
    `data.hold_out` is set.
    """
    templates = plain(config.segmenter).get("templates")
    files = _files_of(templates)
    if known := _takes_among(files, data, scored):
        return (
            f"The templates include {len(known)} of the {len(scored)} scored takes "
            f"({list_some(known, 3)}), so the scores are too high. Give cross_validate=true, or "
            "data.hold_out=[...] with other takes."
        )
    checkpoint = config.segmenter.get("checkpoint")
    if split := _split_of(checkpoint):
        known = [take.name for take in scored if _was_learned(take, split)]
        if not known:
            return ""
        return (
            f"The model was trained on {len(known)} of the {len(scored)} scored takes "
            f"({list_some(known, 3)}), so the scores are too high. Give the data.hold_out=[...] "
            "that it was trained with, or cross_validate=true."
        )
    if data.hold_out:
        return ""
    if checkpoint:
        return "Every take was scored. If the model was trained on some, set data.hold_out=[...]."
    if any(file.suffix == ".patterns" for file in example_files(templates)):
        return "Every take was scored. If the library was made from some, set data.hold_out=[...]."
    return ""


def _split_of(checkpoint: str | None) -> dict[str, dict[str, str]] | None:
    """Return the `split` of the checkpoint's `TakesDataModule.provenance`, if it has one."""
    try:
        return read_checkpoint(checkpoint, None)["kineseg"].get("split") if checkpoint else None
    except FileError:  # A user's own segmenter may have checkpoints of its own kind.
        return None


def _was_learned(take: Take, split: dict[str, dict[str, str]]) -> bool:
    learned = split["training"] | split["validation"]
    was_held_out = split["held_out"].get(take.name) == digest(take) and take.name not in learned
    return not was_held_out and digest(take) in learned.values()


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
    finder = FileFinder()
    for recording, *_ in finder.counted(data.root) or finder.labelled(data.root):
        candidates = by_size.get(recording.path.stat().st_size, [])
        if any(filecmp.cmp(recording.path, file, shallow=False) for file in candidates):
            copied.add(recording.stem.as_posix())
    return [take.name for take in takes if take.name in copied]
