"""Pictures and pages of results.

What belongs here: colours and scenes that `plots` and `pages` share.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kineseg.report.pages.page import write_page
    from kineseg.report.plots.gif import write_gif
    from kineseg.report.plots.kinds import kinds_figure
    from kineseg.report.plots.repetitions import repetitions_figure
    from kineseg.report.plots.saving import write_figure
    from kineseg.report.plots.timeline import timeline, write_timeline

__all__ = [
    "kinds_figure",
    "repetitions_figure",
    "timeline",
    "write_figure",
    "write_gif",
    "write_page",
    "write_timeline",
]

# Imported on first use, so that a page does not wait for matplotlib.
_MODULE_OF = {
    "kinds_figure": "plots.kinds",
    "repetitions_figure": "plots.repetitions",
    "timeline": "plots.timeline",
    "write_figure": "plots.saving",
    "write_gif": "plots.gif",
    "write_page": "pages.page",
    "write_timeline": "plots.timeline",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'kineseg.report' has no attribute {name!r}")
    module = import_module(f"kineseg.report.{_MODULE_OF[name]}")
    return getattr(module, name)
