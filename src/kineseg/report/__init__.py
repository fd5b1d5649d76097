"""Pictures of results."""

from kineseg.report.timeline import timeline, write_timeline

__all__ = ["timeline", "write_timeline"]
