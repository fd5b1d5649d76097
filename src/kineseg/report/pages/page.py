"""One HTML page that plays a recording, shows its segments and lets them be corrected."""

import hashlib
import html
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources.abc import Traversable
from os import PathLike
from string import Template
from typing import Any

from kineseg.io.atomic import write_atomically
from kineseg.motion import Motion
from kineseg.report.pages.assets import import_map, read_asset
from kineseg.report.pages.payload import viewer_payload
from kineseg.segmentation import Segment, Segmentation


@dataclass(frozen=True)
class Extension:
    """What an application adds to the viewer's page. By default, nothing.

    Attributes:
        actions, panels: Trusted HTML, for the header and for the end of the body.
        style: More CSS.
        policy: More directives for the Content-Security-Policy.
        modules: Folders of JavaScript modules, as for `import_map`.
        entry: The module to run, which imports the viewer's own.
    """

    actions: str = ""
    panels: str = ""
    style: str = ""
    policy: str = ""
    modules: Mapping[str, Traversable] = field(default_factory=dict)
    entry: str = "viewer/main.js"


def write_page(
    path: str | PathLike[str],
    motion: Motion,
    result: Segmentation,
    reference: Sequence[Segment] = (),
) -> None:
    """Write the viewer: one HTML file that needs no network and no server.

    Long takes are decimated to keep the file under 20 MB; frame numbers stay exact.

    Args:
        path: The file to write. Missing folders are made.
        motion: The recording to play.
        result: Its segments, which can be corrected in the page and downloaded as a label table.
        reference: Labels to compare with, in the same frames, shown on a separate track.

    Raises:
        FileError: If the file cannot be written.
    """
    write_atomically(path, render_page(result.source, viewer_payload(motion, result, reference)))


def render_page(
    title: str,
    payload: Mapping[str, Any],
    extension: Extension | None = None,
    template: str | None = None,
) -> str:
    """Return the HTML of a page that carries its styles, its scripts and their JSON `payload`.

    The `template` is the viewer's `page.html`, unless another with its placeholders is given.
    """
    extension = extension or Extension()
    title = html.escape(title or "Recording")
    # With no "<" left, nothing in the data can end its script element.
    data = json.dumps(payload, separators=(",", ":")).replace("<", "\\u003c")
    return Template(template or read_asset("page.html")).substitute(
        title=title,
        nonce=_nonce(title + data),
        policy=extension.policy,
        style=read_asset("style.css") + extension.style,
        actions=extension.actions,
        panels=extension.panels,
        import_map=import_map(extension.modules),
        entry=extension.entry,
        payload=data,
    )


def _nonce(untrusted_text: str) -> str:
    """Return the nonce without which the Content-Security-Policy runs no script or style.

    Modules inherit it from the script that imports them, so the policy need not allow data: URLs.
    Text cannot contain its own digest and, unlike a random nonce, a digest is reproducible.
    """
    return hashlib.sha256(untrusted_text.encode(errors="backslashreplace")).hexdigest()
