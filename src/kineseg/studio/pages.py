"""The studio's pages: the viewer with the studio's panels, and an error page."""

from importlib import resources
from typing import Any

from kineseg.errors import KinesegError
from kineseg.io.discovery import Recording
from kineseg.report.pages.page import Extension, render_page
from kineseg.report.pages.payload import viewer_payload
from kineseg.runs.results.corrections import table_beside
from kineseg.studio.workspace import Workspace

_STATIC = resources.files("kineseg.studio") / "static"


def take_page(workspace: Workspace, recording: Recording, use_reference: bool) -> str:
    """Return the page of a take or, if that cannot be read, one that says why."""
    progress = workspace.applier.progress
    try:
        take = workspace.open(recording, use_reference)
    except KinesegError as error:
        extension = _extension("studio/unreadable.js")
        payload: dict[str, Any] = {"error": str(error)}
        return render_page(recording.name, payload, extension, _read("unreadable.html"))

    payload = viewer_payload(take.motion, take.result, take.reference)
    folder_labels = workspace.labels()
    payload["labelOrder"] = [*folder_labels, *payload["labelOrder"]]
    payload["lastingLabels"] = workspace.labels(without=recording)
    payload["labelsName"] = table_beside(recording).name
    payload["studio"] = {
        "state": take.state,
        "revision": take.revision,
        "base": take.base,
        "problem": take.problem,
        "hasReference": bool(take.reference),
        "detail": workspace.cutter.detail,
        "run": progress.run - progress.is_running,  # The last that had finished.
        "hasVideo": workspace.folder.video_of(recording) is not None,
        "videoOffset": workspace.preferences.offset_of(recording),
    }
    return render_page(recording.name, payload, _extension("studio/main.js", "editing.html"))


def _extension(entry: str, *more_panels: str) -> Extension:
    return Extension(
        actions=_read("actions.html"),
        panels="".join(map(_read, ["takes.html", *more_panels])),
        style=_read("studio.css"),
        policy="connect-src 'self'; media-src 'self'",
        modules={"studio": _STATIC},
        entry=entry,
    )


def _read(name: str) -> str:
    return (_STATIC / name).read_text(encoding="utf-8")
