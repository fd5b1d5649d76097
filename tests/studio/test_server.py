"""The studio's server, asked over HTTP."""

import io
import os
import shutil
import socket
import threading
import zipfile

import pytest

from kineseg import Segment
from kineseg.cli import main
from kineseg.io import read_labels, read_result, write_labels
from kineseg.io.annotations.corrections import write_corrections
from kineseg.segmenters.repetitions import sessions
from kineseg.studio import cutting
from kineseg.studio.folder import Folder

NAMED = [(0, 100, "walk"), (100, 200, "squat"), (200, 300, "walk")]


def labels_of(table):
    return [segment.label for segment in read_labels(table)]


def test_only_the_token_from_the_own_host_and_origin_gets_in(serve, folder):
    studio = serve(folder)
    assert studio.address.startswith("http://127.0.0.1:")
    refused = [
        {"token": ""},
        {"token": studio.token[:-1] + "é"},
        {"headers": {"Host": f"elsewhere.invalid:{studio.port}"}},
        {"headers": {"Origin": "http://elsewhere.invalid"}},
        {"headers": {"Origin": "http://127.0.0.1:1"}},
        {"headers": {"Origin": "null"}},
    ]
    for options in refused:
        for path in ("/", "/api/takes", "/video", "/unknown"):
            assert studio.request(path, **options)[0] == 403
        assert studio.save("a", *NAMED, **options)[0] == 403
    assert not (folder / "a.labels.csv").exists()
    own_origin = {"Origin": f"http://127.0.0.1:{studio.port}"}
    assert studio.save("a", *NAMED, headers=own_origin)[0] == 200


def test_nothing_outside_the_folder_is_read_or_written(serve, folder, tmp_path):
    outside = tmp_path / "outside"
    outside.mkdir()
    shutil.copy(folder / "a.npz", outside / "x.npz")
    write_corrections(outside / "x.labels.csv", [Segment(0, 9, "private")])
    (outside / "x.mp4").write_text("private")
    before = {path: path.read_bytes() for path in outside.iterdir()}
    (folder / "linked").symlink_to(outside)
    (folder / "x.npz").symlink_to(outside / "x.npz")
    (folder / "a.mp4").symlink_to(outside / "x.mp4")
    (folder / "b.labels.csv").symlink_to(outside / "x.labels.csv")
    (folder / ".kineseg/history").mkdir(parents=True)
    (folder / ".kineseg/history/c").symlink_to(outside)
    write_corrections(folder / "c.labels.csv", [Segment(0, 9, "mine")])

    studio = serve(folder)
    assert list(studio.takes()) == ["a.npz", "b.npz", "c.npz"]
    for take in ("../outside/x.npz", str(outside / "x.npz"), "x.npz"):
        assert studio.request("/", take)[0] == studio.save(take, *NAMED)[0] == 404
    assert studio.request("/../outside/x.mp4")[0] == studio.request("/video")[0] == 404
    assert studio.request("/api/version", name="../../../../outside/x.labels.csv")[0] == 404
    for path in ("/", "/api/takes", "/api/versions"):
        assert "private" not in str(studio.request(path, "b")[1])
    base = studio.request("/api/status", "c")[1]["revision"]
    for take in "bc":
        status, answer = studio.save(take, NAMED[0], base=base)
        assert (status, "outside the studio's folder" in answer["error"]) == (400, True)
    assert studio.request("/api/versions", "c")[0] == 400
    assert {path: path.read_bytes() for path in outside.iterdir()} == before


def test_a_change_made_elsewhere_is_not_overwritten_and_versions_are_kept(serve, folder):
    table = folder / "a.labels.csv"
    write_labels(table, [Segment(0, 50, "reference")])
    original = table.read_bytes()
    studio = serve(folder)
    assert studio.takes()["a.npz"]["state"] == "untouched"
    status, conflict = studio.save("a", *NAMED)
    assert (status, table.read_bytes()) == (409, original)

    _, saved = studio.save("a", *NAMED, base=conflict["revision"])
    assert studio.save("a", (0, 9, "other tab"), base=conflict["revision"])[0] == 409
    assert studio.save("a", *NAMED, base=conflict["revision"]) == (200, saved)
    assert studio.save("a", (0, 9, '=1,"左"'), base=saved["revision"])[0] == 200
    assert labels_of(table) == ['=1,"左"']

    newer, older = studio.request("/api/versions")[1]["versions"]
    assert (newer["labels"], older["labels"]) == (["walk", "squat", "walk"], ["reference"])
    assert (folder / ".kineseg/history/a" / older["name"]).read_bytes() == original
    assert studio.request("/api/version", name=older["name"])[1]["segments"][0]["end"] == 50
    assert not list(folder.rglob("*.partial"))


def test_faulty_edits_are_refused_in_one_line(serve, folder):
    studio = serve(folder)
    faulty = [[(0, 301, "a")], [(5, 5, "a")], [(0, 9, " ")], [(0, 9, "a"), (8, 20, "b")]]
    for spans in [*faulty, [("0", 9, "a")], [(0, 9, "a\0")]]:
        assert studio.save("a", *spans)[0] == 400
    assert studio.request("/api/save", message=[]) == (400, {"error": "expected a JSON object"})
    assert not (folder / "a.labels.csv").exists()


def test_applying_ranks_the_rest_and_skips_a_take_corrected_meanwhile(serve, folder, monkeypatch):
    shutil.copy(folder / "b.npz", folder / "d.npz")
    (folder / "broken.bvh").write_text("HIERARCHY")
    studio = serve(folder)
    assert "correct or accept a take first" in studio.request("/api/apply", message={})[1]["error"]
    studio.save("a", *NAMED)

    may_go_on = threading.Event()
    segment = cutting.Cutter.segment
    monkeypatch.setattr(cutting.Cutter, "segment", lambda *a: may_go_on.wait(120) and segment(*a))
    assert studio.request("/api/apply", message={})[0] == 200
    assert studio.save("d", (0, 9, "mine"))[0] == 200
    may_go_on.set()
    progress = studio.finish_applying()
    assert [progress[key] for key in ("done", "failed", "error")] == [4, 1, ""]

    takes = studio.takes()
    assert [(name, take["state"]) for name, take in takes.items()] == [
        ("c.npz", "suggested"),
        ("b.npz", "suggested"),
        ("broken.bvh", "untouched"),
        ("a.npz", "corrected"),
        ("d.npz", "corrected"),
    ]
    assert "ends inside its header" in takes["broken.bvh"]["problem"]
    assert b"ends inside its header" in studio.request("/", "broken")[1]
    assert {table.name for table in folder.glob("*.csv")} == {"a.labels.csv", "d.labels.csv"}
    assert labels_of(folder / "d.labels.csv") == ["mine"]

    assert studio.request("/api/rename", message={"old": "squat", "new": "dip"})[1] == {"takes": 3}
    assert labels_of(folder / "a.labels.csv") == ["walk", "dip", "walk"]
    assert b'"label":"dip"' in serve(folder).request("/", "b")[1]


def test_an_export_is_of_the_cuts_on_the_page(serve, folder):
    segments = [{"start": 100, "end": 200, "label": "../squat", "repetitions": []}]
    kinds = {"clips": True, "eaf": True, "gif": False, "html": False}
    message = {"segments": segments, "level": "repetitions", **kinds}
    _, content = serve(folder).request("/api/export", message=message)
    names = set(zipfile.ZipFile(io.BytesIO(content)).namelist())
    assert {"a.eaf", "a.labels.csv", "a.repetitions.csv", "a.clips/002_squat.npz"} <= names
    assert not list((folder / ".kineseg/exports").iterdir())


def test_an_edit_is_counted_only_where_it_changed_and_as_export_would(serve, folder, monkeypatch):
    workspace = serve(folder).workspace
    (recording,) = (take for take in workspace.folder.takes.values() if take.name == "a.npz")
    cuts = [Segment(*span) for span in NAMED]
    workspace.annotate(recording, cuts)
    asked = []
    count = sessions.count_repetitions

    def watched(clips, *settings):
        asked.append(len(clips))
        return count(clips, *settings)

    monkeypatch.setattr(sessions, "count_repetitions", watched)
    edited = [Segment(0, 100, "stroll"), cuts[1], Segment(205, 300, "walk")]
    on_page = workspace.annotate(recording, edited)
    assert asked == [1]
    write_corrections(folder / "a.labels.csv", edited)
    assert main(["export", str(recording.path), f"output={folder}/.out"]) == 0
    exported = read_result(folder / ".out/a.segments.json")
    assert [(s, s.children, s.effort) for s in on_page] == [
        (s, s.children, s.effort) for s in exported
    ]
    assert on_page[1].children


def test_a_thousand_takes_open_with_one_read(serve, folder, monkeypatch):
    for number in range(997):
        os.link(folder / "b.npz", folder / f"take{number}.npz")
    read = []
    load = cutting.load
    monkeypatch.setattr(cutting, "load", lambda path: read.append(path.name) or load(path))
    studio = serve(folder)
    assert (len(studio.takes()), read) == (1000, [])
    assert studio.request("/", "take500")[0] == 200
    assert read == ["take500.npz"]


def test_text_files_are_told_from_recordings_after_opening(folder):
    numbers = "time,x\n" + "".join(f"{row / 10},{row % 7}\n" for row in range(50))
    for number in range(30):
        (folder / f"take{number}.csv").write_text(numbers)
    for name in ("a.txt", "about.txt", "zz notes.txt"):
        (folder / name).write_text("Recorded on a Tuesday, in the small hall.\n")
    opened = Folder(folder)

    def stems():
        return {take.stem.as_posix() for take in opened.takes.values()}

    recordings = {"a", "b", "c", *(f"take{number}" for number in range(30))}
    assert stems() == recordings | {"zz notes"}
    while opened.check_next():
        pass
    assert stems() == recordings


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "name one folder"),
        (["{folder}/a.npz"], "is not a folder"),
        (["{folder}", "port=70000"], "port must be"),
        (["{folder}", "port={taken}"], "cannot be used"),
        (["{folder}", "output=out"], "has no output"),
        (["{folder}", "browser=3"], "true or false"),
    ],
)
def test_a_wrong_command_gets_one_line(folder, capsys, arguments, message):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        words = [word.format(folder=folder, taken=taken.getsockname()[1]) for word in arguments]
        assert main(["studio", *words]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
