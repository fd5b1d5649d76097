"""What the page can ask of the server: a function for each address."""

import json
import sys
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from typing import Any
from urllib.parse import urlencode

from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, HTMLResponse, RedirectResponse, Response
from starlette.routing import Route

from kineseg.checks import check_positive
from kineseg.errors import FileError, KinesegError, first_line
from kineseg.io.annotations.corrections import read_corrections
from kineseg.io.discovery import Recording
from kineseg.report.pages.payload import editable_spans
from kineseg.runs.results.outputs import Outputs
from kineseg.runs.results.saved import given_cuts
from kineseg.segmentation import Segment
from kineseg.studio.cutting import with_names_of
from kineseg.studio.exporting import export_zip
from kineseg.studio.folder import UnknownTakeError, id_of
from kineseg.studio.messages import Message
from kineseg.studio.pages import take_page
from kineseg.studio.tables import ConflictError
from kineseg.studio.workspace import Workspace

_LISTED_VERSIONS = 200


@dataclass(frozen=True)
class Call:
    """A request: the `query` of its address, and the `message` in its body."""

    workspace: Workspace
    query: Mapping[str, str]
    message: Message

    @property
    def recording(self) -> Recording:
        """The take that the address names."""
        return self.workspace.folder.take(self.query.get("take", ""))

    @property
    def segments(self) -> list[Segment]:
        """The segments in the message, checked against that take."""
        return self.message.segments(self.workspace.cutter.motion(self.recording).frames)


#: A handler answers with a response, or with the content of a JSON one.
Answer = Response | dict[str, Any]


def routes(workspace: Workspace) -> list[Route]:
    """Return all the studio's addresses. Only POST requests change anything."""
    getters = {
        "/": _page,
        "/video": _video,
        "/api/takes": _takes,
        "/api/status": _status,
        "/api/versions": _versions,
        "/api/version": _version,
    }
    posters = {
        "/api/save": _save,
        "/api/describe": _annotate,
        "/api/recut": _recut,
        "/api/apply": _apply,
        "/api/stop": _stop,
        "/api/rename": _rename,
        "/api/offset": _offset,
        "/api/export": _export,
    }
    return [
        *(_route(workspace, "GET", path, handler) for path, handler in getters.items()),
        *(_route(workspace, "POST", path, handler) for path, handler in posters.items()),
    ]


def _route(
    workspace: Workspace, method: str, path: str, handler: Callable[[Call], Answer]
) -> Route:
    """Run a handler off the event loop, and turn whatever it raises into one line of JSON."""

    async def endpoint(request: Request) -> Response:
        try:
            call = Call(workspace, request.query_params, Message.parse(await request.body()))
            answer = await run_in_threadpool(handler, call)
        except ConflictError as error:
            return _json({"error": str(error), "revision": error.revision}, 409)
        except UnknownTakeError as error:
            return _json({"error": str(error)}, 404)
        except (ClientDisconnect, KinesegError) as error:
            return _json({"error": str(error)}, 400)
        except Exception as error:  # One failed request must not cost the session.
            cause = f"{type(error).__name__}: {first_line(error)}"
            print(f"kineseg: {path} failed with {cause}", file=sys.stderr)
            return _json({"error": cause}, 500)
        return answer if isinstance(answer, Response) else _json(answer)

    return Route(path, endpoint, methods=[method])


def _json(content: dict[str, Any], status: int = 200) -> Response:
    # Escaped to ASCII, since a file name need not be valid Unicode.
    return Response(json.dumps(content), status, media_type="application/json")


def _page(call: Call) -> Answer:
    if "take" not in call.query:
        first = call.workspace.entries()[0].recording
        return RedirectResponse("/?" + urlencode({**call.query, "take": id_of(first)}))
    page = take_page(call.workspace, call.recording, use_reference="reference" in call.query)
    return HTMLResponse(page.encode(errors="backslashreplace"))


def _video(call: Call) -> Answer:
    video = call.workspace.folder.video_of(call.recording)
    if video is None:
        raise UnknownTakeError("this take has no video")
    return FileResponse(video)


def _takes(call: Call) -> Answer:
    workspace = call.workspace
    problems = workspace.applier.problems
    takes = [
        replace(entry, problem=entry.problem or problems.get(entry.recording, "")).to_dict()
        for entry in workspace.entries()
    ]
    return {"folder": workspace.folder.root.name, "takes": takes, "labels": workspace.labels()}


def _status(call: Call) -> Answer:
    """Answer the page's polling: how far applying is, and the revision of the take's table."""
    try:
        revision = call.workspace.tables.revision(call.recording)
    except FileError:
        revision = None  # The take's page has said why.
    return {"progress": asdict(call.workspace.applier.progress), "revision": revision}


def _versions(call: Call) -> Answer:
    files = call.workspace.tables.versions(call.recording)
    versions = []
    # The oldest is always listed, since it may be a table of the user's own.
    for file in dict.fromkeys(files[:_LISTED_VERSIONS] + files[-1:]):
        try:
            labels = [segment.label for segment in read_corrections(file)]
        except FileError:
            labels = None
        replaced = datetime.fromtimestamp(file.stat().st_mtime, UTC).isoformat()
        versions.append({"name": file.name, "replaced": replaced, "labels": labels})
    return {"versions": versions}


def _version(call: Call) -> Answer:
    files = {file.name: file for file in call.workspace.tables.versions(call.recording)}
    if (file := files.get(call.query.get("name", ""))) is None:
        raise UnknownTakeError("this take has no such version")
    motion = call.workspace.cutter.motion(call.recording)
    cuts = given_cuts(motion, read_corrections(file, motion.frames), "labels")
    return {"segments": editable_spans(cuts)}


def _save(call: Call) -> Answer:
    order = [str(label) for label in call.message.get("labels", list)]
    base = call.message.get("base", str)
    return {"revision": call.workspace.save(call.recording, call.segments, base, order)}


def _annotate(call: Call) -> Answer:
    return {"segments": editable_spans(call.workspace.annotate(call.recording, call.segments))}


def _recut(call: Call) -> Answer:
    cutter = call.workspace.cutter
    shown = call.segments
    detail = call.message.number("detail")
    check_positive(detail=detail)
    found = cutter.recut(
        cutter.motion(call.recording), shown, detail, call.message.get("finer", bool)
    )
    if found is None:
        return {"segments": None}
    result, detail = found
    if call.message.get("keepNames", bool):
        result = with_names_of(result, shown)
    return {"segments": editable_spans(result), "detail": detail}


def _apply(call: Call) -> Answer:
    call.workspace.applier.start()
    return {}


def _stop(call: Call) -> Answer:
    call.workspace.applier.stop()
    return {}


def _rename(call: Call) -> Answer:
    return {"takes": call.workspace.rename(call.message.label("old"), call.message.label("new"))}


def _offset(call: Call) -> Answer:
    call.workspace.preferences.set_offset(call.recording, call.message.number("seconds"))
    return {}


def _export(call: Call) -> Answer:
    workspace = call.workspace
    kinds = {key: call.message.get(key, bool) for key in ("clips", "eaf", "gif", "html")}
    level = call.message.get("level", str)
    outputs = Outputs(workspace.folder.hidden("exports"), level=level, **kinds)
    result = workspace.annotate(call.recording, call.segments)
    if level == "repetitions" and not result.repetition_sets:
        raise KinesegError("this take has no repetitions")
    content = export_zip(outputs, call.recording, workspace.cutter.motion(call.recording), result)
    return Response(content, media_type="application/zip")
