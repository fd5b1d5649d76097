"""Pictures of results."""

from kineseg.report.repetitions import repetitions_figure
from kineseg.report.timeline import timeline, write_figure, write_timeline

__all__ = ["repetitions_figure", "timeline", "write_figure", "write_timeline"]
