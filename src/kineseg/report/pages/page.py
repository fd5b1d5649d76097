"""One HTML page that plays a recording, shows its segments and lets them be corrected."""

import hashlib
import html
import json
from collections.abc import Sequence
from os import PathLike
from string import Template

from kineseg.io.atomic import write_atomically
from kineseg.motion import Motion
from kineseg.report.pages.assets import import_map, read_asset
from kineseg.report.pages.payload import viewer_payload
from kineseg.segmentation import Segment, Segmentation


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
    title = html.escape(result.source or "Recording")
    payload = json.dumps(viewer_payload(motion, result, reference), separators=(",", ":"))
    # With no "<" left, nothing in the data can end its script element.
    payload = payload.replace("<", "\\u003c")
    page = Template(read_asset("page.html")).substitute(
        title=title,
        nonce=_nonce(title + payload),
        style=read_asset("style.css"),
        import_map=import_map(),
        payload=payload,
    )
    write_atomically(path, page)


def _nonce(untrusted_text: str) -> str:
    """Return the nonce without which the Content-Security-Policy runs no script or style.

    Modules inherit it from the script that imports them, so the policy need not allow data: URLs.
    Text cannot contain its own digest and, unlike a random nonce, a digest is reproducible.
    """
    return hashlib.sha256(untrusted_text.encode(errors="backslashreplace")).hexdigest()
