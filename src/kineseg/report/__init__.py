"""Pictures and pages of results."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kineseg.report.gif import write_gif
    from kineseg.report.page import write_page
    from kineseg.report.plots import timeline, write_figure, write_timeline
    from kineseg.report.repetitions import repetitions_figure

__all__ = [
    "repetitions_figure",
    "timeline",
    "write_figure",
    "write_gif",
    "write_page",
    "write_timeline",
]

# Imported on first use, so that a page does not wait for matplotlib.
_HOMES = {"repetitions_figure": "repetitions", "write_gif": "gif", "write_page": "page"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'kineseg.report' has no attribute {name!r}")
    return getattr(import_module(f"kineseg.report.{_HOMES.get(name, 'plots')}"), name)
