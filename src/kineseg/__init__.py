"""Cut human motion recordings into meaningful pieces."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from kineseg.errors import FileError, KinesegError

if TYPE_CHECKING:
    from kineseg.api import rate_effort, segment, stream
    from kineseg.data.patterns import PatternLibrary
    from kineseg.effort import Effort
    from kineseg.io import load
    from kineseg.motion import Motion
    from kineseg.segmentation import Segment, Segmentation
    from kineseg.segmenters.effort.measurements import measure_effort

__version__ = "0.2.0"
__all__ = [
    "Effort",
    "FileError",
    "KinesegError",
    "Motion",
    "PatternLibrary",
    "Segment",
    "Segmentation",
    "load",
    "measure_effort",
    "rate_effort",
    "segment",
    "stream",
]

# Imported on first use, so that `kineseg --help` does not wait for torch.
_HOMES = {
    "Effort": "effort",
    "Motion": "motion",
    "PatternLibrary": "data.patterns",
    "Segment": "segmentation",
    "Segmentation": "segmentation",
    "load": "io",
    "measure_effort": "segmenters.effort.measurements",
    "rate_effort": "api",
    "segment": "api",
    "stream": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'kineseg' has no attribute {name!r}")
    return getattr(import_module(f"kineseg.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
