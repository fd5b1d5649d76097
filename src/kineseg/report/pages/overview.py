"""Results at a glance in HTML: a strip for one, and an index page for a run."""

from collections.abc import Iterable, Mapping
from html import escape
from os import PathLike, fsencode
from string import Template
from urllib.parse import quote

from kineseg.io.atomic import write_atomically
from kineseg.report.pages.assets import read_asset
from kineseg.report.palette import LIGHT, label_colours
from kineseg.segmentation import Segmentation

_MAX_LISTED_SEGMENTS = 20


def notebook_view(result: Segmentation) -> str:
    """Return the HTML that a notebook shows: a title, a strip, and the first segments in words."""
    title = f"<b>{escape(result.source)}</b> {len(result)} segments"
    strip = _strip(result, label_colours(segment.label for segment in result))
    lines = [escape(segment.describe()) for segment in result.segments[:_MAX_LISTED_SEGMENTS]]
    if len(result) > _MAX_LISTED_SEGMENTS:
        lines.append(f"and {len(result) - _MAX_LISTED_SEGMENTS} more")
    return f"<div><p>{title}</p>{strip}<p>{'<br>'.join(lines)}</p></div>"


def write_index(
    path: str | PathLike[str],
    entries: Iterable[tuple[str, str, Segmentation | str]],
    shared_colours: bool,
) -> None:
    """Write a page with a row for each recording of a run, and its confidence if any has one.

    Args:
        path: The file to write.
        entries: Each recording's name, its page's relative path, and its result or why it has none.
        shared_colours: Whether a label has the same colour in every row.
    """
    entries = list(entries)
    has_confidence = any(
        isinstance(outcome, Segmentation) and outcome.confidence is not None
        for _, _, outcome in entries
    )
    rows = []
    failures = 0
    colours: dict[str, str] = {}
    for name, page_path, outcome in entries:
        if isinstance(outcome, str):
            failures += 1
            rows.append(_failure_row(name, outcome, has_confidence))
            continue
        earlier_labels = list(colours) if shared_colours else []
        colours = label_colours(earlier_labels + [segment.label for segment in outcome])
        rows.append(_result_row(name, page_path, outcome, colours, has_confidence))

    facts = f"{len(rows) - failures} segmented"
    if failures:
        facts += f", {failures} failed"
    page = Template(read_asset("index.html")).substitute(
        style=read_asset("style.css"),
        facts=facts,
        confidence='<th class="number">Confidence</th>' if has_confidence else "",
        rows="\n".join(rows),
    )
    write_atomically(path, page)


def _failure_row(name: str, reason: str, has_confidence: bool) -> str:
    return (
        f"<tr><td>{escape(name)}</td>"
        f'<td colspan="{3 + has_confidence}" class="failure">{escape(reason)}</td></tr>'
    )


def _result_row(
    name: str,
    page_path: str,
    result: Segmentation,
    colours: Mapping[str, str],
    has_confidence: bool,
) -> str:
    confidence = "" if result.confidence is None else f"{result.confidence:.2f}"
    confidence_cell = f'<td class="number">{confidence}</td>' if has_confidence else ""
    return (
        f'<tr><td><a href="./{quote(fsencode(page_path))}">{escape(name)}</a></td>'
        f"{confidence_cell}"
        f'<td class="number">{result.frames / result.fps:.1f}</td>'
        f'<td class="number">{len(result)}</td>'
        f"<td>{_strip(result, colours)}</td></tr>"
    )


def _strip(result: Segmentation, colours: Mapping[str, str]) -> str:
    """Return the segments as a bar, styled inline so that it shows anywhere."""
    boxes = []
    for segment in result:
        left = 100 * segment.start_frame / result.frames
        right = 100 * segment.end_frame / result.frames
        background = colours[segment.label]
        text_colour = "#000" if background in LIGHT else "#fff"
        style = (
            f"position:absolute;left:{left:.3f}%;width:calc({right - left:.3f}% - 1px);"
            f"height:26px;display:flex;flex-wrap:wrap;justify-content:center;"
            f"overflow:hidden;white-space:nowrap;border-radius:3px;"
            f"background:{background};color:{text_colour}"
        )
        tooltip = escape(segment.describe())
        # A label that does not fit wraps below the spacer and out of sight, so is never cut.
        text = f'<span style="width:1px;height:26px"></span><span>{escape(segment.label)}</span>'
        boxes.append(f'<div title="{tooltip}" style="{style}">{text}</div>')
    return f'<div style="position:relative;height:26px;line-height:26px">{"".join(boxes)}</div>'
