"""Results at a glance in HTML: a strip for one, and an index page for a run."""

from collections.abc import Iterable, Mapping
from html import escape
from os import PathLike, fsencode
from string import Template
from urllib.parse import quote

from kineseg.io.atomic import write_atomically
from kineseg.report.pages.page import asset
from kineseg.report.palette import LIGHT, label_colours
from kineseg.segmentation import Segmentation

_LISTED = 20


def strip(result: Segmentation, colours: Mapping[str, str] | None = None) -> str:
    """Return the segments as a bar, styled inline so that it shows anywhere."""
    colours, pieces = colours or label_colours(segment.label for segment in result), []
    for segment in result:
        left, right = (
            100 * frame / result.frames for frame in (segment.start_frame, segment.end_frame)
        )
        colour = colours[segment.label]
        style = (
            f"position:absolute;left:{left:.3f}%;width:calc({right - left:.3f}% - 1px);"
            f"overflow:hidden;white-space:nowrap;text-align:center;border-radius:3px;"
            f"background:{colour};color:{'#000' if colour in LIGHT else '#fff'}"
        )
        title, text = escape(segment.describe()), escape(segment.label) or "&nbsp;"
        pieces.append(f'<div title="{title}" style="{style}">{text}</div>')
    return f'<div style="position:relative;height:26px;line-height:26px">{"".join(pieces)}</div>'


def notebook_view(result: Segmentation) -> str:
    lines = [escape(segment.describe()) for segment in result.segments[:_LISTED]]
    lines += [f"and {len(result) - _LISTED} more"] * (len(result) > _LISTED)
    title = f"<b>{escape(result.source)}</b> {len(result)} segments"
    return f"<div><p>{title}</p>{strip(result)}<p>{'<br>'.join(lines)}</p></div>"


def write_index(
    path: str | PathLike[str],
    entries: Iterable[tuple[str, str, Segmentation | str]],
    shared_colours: bool,
) -> None:
    """List each file's name, its page's relative path, and its result or why it has none."""
    rows, failed = [], 0
    seen: list[str] = []
    for name, page, outcome in entries:
        if isinstance(outcome, str):
            failed += 1
            rows.append(
                f'<td>{escape(name)}</td><td colspan="3" class="failure">{escape(outcome)}</td>'
            )
            continue
        seen = list(dict.fromkeys([*(seen if shared_colours else ()), *(s.label for s in outcome)]))
        rows.append(
            f'<td><a href="./{quote(fsencode(page))}">{escape(name)}</a></td>'
            f'<td class="number">{outcome.frames / outcome.fps:.1f}</td>'
            f'<td class="number">{len(outcome)}</td><td>{strip(outcome, label_colours(seen))}</td>'
        )
    page = Template(asset("index.html")).substitute(
        style=asset("style.css"),
        facts=f"{len(rows) - failed} segmented" + (f", {failed} failed" if failed else ""),
        rows="\n".join(f"<tr>{row}</tr>" for row in rows),
    )
    write_atomically(path, page)
