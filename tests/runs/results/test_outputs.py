"""A run writes again whatever is missing, and overwrites nothing that was edited."""

import tempfile
from pathlib import Path

import pytest

from kineseg import PatternLibrary
from kineseg.cli import main
from kineseg.io import read_result
from kineseg.io.atomic import UnwritableFolderError, check_writable
from kineseg.io.discovery import Recording
from kineseg.runs.results.outputs import Outputs

pytestmark = pytest.mark.usefixtures("in_empty_folder")

FOLDER = Path("out")


def test_any_deleted_output_is_written_again(bvh_file, capsys):
    command = ["segment", str(bvh_file), "segmenter=full", "html=true", "eaf=true", "clips=true"]
    assert main(command) == 0
    outputs = [*Path("out").glob("take.*.*"), *Path("out").glob("take.clips/001*")]
    outputs += [Path("out/take.html"), Path("out/take.eaf")]
    assert {"take.repetitions.csv", "take.repetitions.png"} <= {path.name for path in outputs}
    asked = Outputs(FOLDER, plot=True, html=True, eaf=True, clips=True)
    recording = Recording(bvh_file, Path("take"))
    result = read_result("out/take.segments.json")
    for path in set(outputs) - {Path("out/take.segments.json")}:
        assert asked.exist(recording, result)
        path.rename("aside")
        assert not asked.exist(recording, result), path
        Path("aside").rename(path)

    assert main(command) == 0
    assert "1 unchanged" in capsys.readouterr().out
    Path("out/take.repetitions.csv").unlink()
    assert main(command) == 0
    assert "unchanged" not in capsys.readouterr().out
    assert Path("out/take.repetitions.csv").exists()


def test_an_edited_confusion_table_is_kept(labelled, capsys):
    command = ["evaluate", f"data.root={labelled}", "data.hold_out=[p0_a]"]
    assert main([*command, "segmenter=examples"]) == 0
    table = Path("out/confusion.csv")
    table.write_bytes(edited := table.read_bytes() + b"checked\r\n")
    assert main([*command, "segmenter=examples"]) == 0
    assert "Kept your edited confusion.csv; wrote kineseg.confusion.csv" in capsys.readouterr().out
    assert main([*command, "segmenter=auto"]) == 0
    assert table.read_bytes() == edited


def test_a_library_that_was_added_to_is_kept(labelled, take):
    assert main(["library", str(labelled)]) == 0
    library = PatternLibrary.load("out/library.patterns")
    library.add(take.motion, "mine")
    library.save("out/library.patterns")
    assert main(["library", str(labelled)]) == 0
    assert "mine" in PatternLibrary.load("out/library.patterns").labels


def test_a_read_only_folder_is_probed_once(monkeypatch):
    attempts = []

    def refuse(path, *arguments, **options):
        attempts.append(path)
        assert len(attempts) < 5
        raise PermissionError(13, "Permission denied")

    # On Windows, `tempfile` takes this error for a name that is in use, and tries the next.
    with monkeypatch.context() as windows:
        windows.setattr(tempfile._os, "open", refuse)
        windows.setattr(tempfile._os, "name", "nt")
        with pytest.raises(UnwritableFolderError, match="Permission denied; give another"):
            check_writable(FOLDER)
    assert len(attempts) == 1
    check_writable(FOLDER)
    assert not list(FOLDER.iterdir())
