"""Cut human motion recordings into meaningful pieces."""

__version__ = "0.1.0"
